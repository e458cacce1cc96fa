# Included by the Makefile.

.PHONY: test check check-c sanitize sanitized fuzz fuzzers bench bench-full

TEST_SUPPORT := $(call objects,tests/support/*.c)
C_TESTS ?= $(patsubst %.c,%,$(wildcard tests/unit/*.c tests/accuracy/*.c))
PYTEST = WAVECUT_BUILD=$(abspath $(BUILD)) OPENBLAS_NUM_THREADS=1 $(PYTHON) -B -m pytest -c tests/pytest.ini -n 2
PYTEST_FLAGS ?= -m 'not external and not large' tests
SANITIZE_LEVEL = -O1
# Reports need only line numbers, and tracking variables takes a third of the compiler's time.
SANITIZE = $(SANITIZE_LEVEL) -g1 -fno-omit-frame-pointer -fno-sanitize-recover=all

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(TEST_SUPPORT) $(BUILD)/obj/server.a
	$(call say,LINK)
	@$(LINK) -o $@ $^ $(WRAP) -lcmocka $(SERVER_LIBS)

$(BUILD)/tests/unit/allocation_failures: WRAP = -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc

test:
	@deploy/dependencies.sh build test
	@$(MAKE) check

# The tests, without installing anything.
check: all check-c
	$(PYTEST) $(PYTEST_FLAGS)

check-c: $(addprefix $(BUILD)/,$(C_TESTS))
	@$(if $^,$(MAKE) --output-sync $(addsuffix .run,$^))

$(BUILD)/tests/%.run: $(BUILD)/tests/%
	@OPENBLAS_NUM_THREADS=1 OMP_THREAD_LIMIT=1 $<

# Instrumenting the wide kernels takes most of the compiler's time, so only those that will run are.
PLAIN = '-O0 -fno-sanitize=all'
IDLE_KERNELS = $(if $(shell grep -m1 avx512vl /proc/cpuinfo),AVX2,AVX512)_FLAGS=$(PLAIN)
WITH_ASAN = BUILD=$(BUILD)/address CFLAGS='$(SANITIZE) -fsanitize=address,undefined' $(IDLE_KERNELS)
WITH_TSAN = BUILD=$(BUILD)/thread CFLAGS='$(SANITIZE) -fsanitize=thread' $(IDLE_KERNELS)

# Only builds the programs that `sanitize` runs.
sanitized:
	@$(MAKE) all $(WITH_ASAN)
	@$(MAKE) all $(WITH_TSAN)

sanitize: export LSAN_OPTIONS = suppressions=$(abspath tests/support/leaks.supp):print_suppressions=0
sanitize: export TSAN_OPTIONS = suppressions=$(abspath tests/support/races.supp)
sanitize:
	@$(MAKE) check $(WITH_ASAN) C_TESTS='$(filter tests/unit/%,$(C_TESTS))' \
	    PYTEST_FLAGS="-m 'not external and not large and not unsanitized' --ends-of-sweeps tests"
	@$(MAKE) check $(WITH_TSAN) C_TESTS=tests/unit/factors PYTEST_FLAGS="-m concurrent tests"

FUZZ_FLAGS ?= -max_total_time=600

# The fuzzers run the portable kernels: instrumenting the wide ones takes clang minutes.
fuzz:
	@$(MAKE) fuzzers BUILD=$(BUILD)/fuzz CC=clang WARNINGS= CFLAGS='$(SANITIZE) -fsanitize=address,undefined,fuzzer-no-link' \
	    AVX2_FLAGS=$(PLAIN) AVX512_FLAGS=$(PLAIN)
	tests/fuzz/run.sh $(BUILD)/fuzz $(FUZZ_FLAGS)

fuzzers: $(BUILD)/readers $(BUILD)/daemon

$(BUILD)/readers: $(call objects,tests/fuzz/readers.c client/cli/gdal.c) $(call objects_below,client/cli/input) $(COMMON)
	$(call say,LINK)
	@$(LINK) -fsanitize=fuzzer -o $@ $^ $(READER_LIBS) -ljansson -ldl -lm

$(BUILD)/daemon: $(call objects,tests/fuzz/daemon.c tests/support/built.c) $(BUILD)/obj/server.a
	$(call say,LINK)
	@$(LINK) -fsanitize=fuzzer -o $@ $^ $(SERVER_LIBS)

$(BUILD)/measure: $(call objects,tests/bench/*.c tests/support/built.c tests/support/dense.c) $(BUILD)/obj/server.a
	$(call say,LINK)
	@$(LINK) -o $@ $^ -lhmat $(SERVER_LIBS)

bench bench-full:
	@deploy/dependencies.sh build bench
	@$(MAKE) all $(BUILD)/measure
	WAVECUT_BUILD=$(abspath $(BUILD)) PYTHONPATH=tests/support:client/python $(PYTHON) -B tests/bench/run.py \
	    $(if $(findstring full,$@),--full) $(BENCH_FLAGS)
