# Included by the Makefile.

.PHONY: test check bench bench-full

TEST_SUPPORT := $(call objects,tests/support/*.c)
C_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/*.c tests/accuracy/*.c))

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(TEST_SUPPORT) $(BUILD)/obj/server.a
	$(call say,LINK)
	@$(LINK) -o $@ $^ -lcmocka $(SERVER_LIBS)

test:
	@deploy/dependencies.sh build test
	@$(MAKE) check

# The tests, without installing anything. PYTEST_FLAGS selects among those in Python.
check: all $(C_TESTS)
	@for program in $(C_TESTS); do OPENBLAS_NUM_THREADS=1 $$program || failed=1; done; [ -z "$$failed" ]
	WAVECUT_BUILD=$(abspath $(BUILD)) $(PYTHON) -B -m pytest -c tests/pytest.ini -n 2 $(PYTEST_FLAGS) tests

$(BUILD)/measure: $(call objects,tests/bench/*.c tests/support/built.c tests/support/dense.c) $(BUILD)/obj/server.a
	$(call say,LINK)
	@$(LINK) -o $@ $^ -lhmat $(SERVER_LIBS)

bench bench-full:
	@deploy/dependencies.sh build bench
	@$(MAKE) all $(BUILD)/measure
	WAVECUT_BUILD=$(abspath $(BUILD)) PYTHONPATH=tests/support $(PYTHON) -B tests/bench/run.py \
	    $(if $(findstring full,$@),--full) $(BENCH_FLAGS)
