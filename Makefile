# `make` builds, and installs nothing. `make demo`, `make test` and `make bench` first install the
# Debian packages they lack.

# Not from the environment, where conda's compilers put their target's name.
BUILD = build
PREFIX ?= /usr/local
CFLAGS ?= -O2 -g
PYTHON ?= /usr/bin/python3
LIBDIR ?= $(PREFIX)/lib
OBJCOPY ?= objcopy
VERSION := $(shell sed -n 's/.*WAVECUT_VERSION "\(.*\)"/\1/p' common/version.h)
ifeq ($(MAKELEVEL),0)
MAKEFLAGS += -j$(shell nproc) --no-print-directory
endif

WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla
LANGUAGE = -std=c17 -D_GNU_SOURCE -I.
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) -pthread -fno-math-errno -fPIC -fvisibility=hidden -MMD -MP \
          $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) -pthread $(CFLAGS) $(LDFLAGS)
say = @echo "  $(1) $@"; mkdir -p $(@D)

SERVER_LIBS = -lmicrohttpd -luv -ljansson -lsodium -lxxhash -lmuparser -lcholmod -lsuitesparseconfig -lmetis -lfftw3 -lopenblas -ldl -lm
READER_LIBS = -lexpat -lz -lunistring
CLIENT_LIBS = -lcurl -ljansson -ldl -lm

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard $(1)))
objects_below = $(call objects,$(sort $(shell find $(1) -name '*.c')))
COMMON := $(call objects_below,common)
SERVER := $(call objects_below,server/*/)
LIBRARY := $(call objects_below,client/lib)
CLI := $(call objects_below,client/cli)

# Vector code is built once more for each instruction set; see server/algebra/simd.h.
ifneq ($(findstring x86_64,$(shell $(CC) -dumpmachine 2>/dev/null)),)
SERVER := $(SERVER) $(foreach set,avx2 avx512,$(patsubst %.simd.o,%.$(set).o,$(filter %.simd.o,$(SERVER))))
endif

.PHONY: all demo install deb conda image clean
# These goals start a make of their own, which must not race with another goal for the same files.
ifneq ($(and $(word 2,$(MAKECMDGOALS)),$(filter demo test install deb bench bench-full clean,$(MAKECMDGOALS))),)
.NOTPARALLEL:
endif
.SECONDARY:
.DELETE_ON_ERROR:

all: $(BUILD)/wavecutd $(BUILD)/wavecut $(BUILD)/libwavecut.so $(BUILD)/libwavecut.a

demo:
	@deploy/dependencies.sh build
	@$(MAKE) all
	$(BUILD)/wavecut pcm client/examples/benzene.pqr --store $(BUILD)/demo-store

install:
	@$(MAKE) all
	deploy/install.sh '$(BUILD)' '$(DESTDIR)' '$(PREFIX)' '$(LIBDIR)' $(VERSION)

deb:
	@deploy/dependencies.sh build package
	@$(MAKE) all
	deploy/debian/build.sh '$(BUILD)' $(VERSION)

conda:
	deploy/conda/build.sh '$(BUILD)' $(VERSION)

image:
	@deploy/dependencies.sh image
	deploy/bare-image.sh '$(BUILD)'

clean:
	rm -rf $(BUILD)

# Rewritten when the flags change, so that every object is then rebuilt.
FLAGS_FILE = $(BUILD)/obj/flags
FLAGS = $(strip $(filter-out -Werror,$(COMPILE)) $(AVX2_FLAGS) $(AVX512_FLAGS) $(LDFLAGS))
ifneq ($(FLAGS),$(file <$(FLAGS_FILE)))
.PHONY: $(FLAGS_FILE)
endif
$(FLAGS_FILE):
	@mkdir -p $(@D) && printf '%s\n' '$(subst ','\'',$(FLAGS))' >$@

$(BUILD)/obj/%.o: %.c $(FLAGS_FILE)
	$(call say,CC)
	@$(COMPILE) -c -o $@ $<

$(BUILD)/obj/%.avx2.o: %.simd.c $(FLAGS_FILE)
	$(call say,CC)
	@$(COMPILE) -ffp-contract=fast -DSIMD_FOR_AVX2 -mavx2 -mfma $(AVX2_FLAGS) -c -o $@ $<

$(BUILD)/obj/%.avx512.o: %.simd.c $(FLAGS_FILE)
	$(call say,CC)
	@$(COMPILE) -ffp-contract=fast -DSIMD_FOR_AVX512 -mavx512f -mavx512dq -mavx512vl -mfma $(AVX512_FLAGS) -c -o $@ $<

$(BUILD)/obj/server/http/routes.o: api/openapi.json
$(BUILD)/obj/server/models/pcm/solvents.o: server/models/pcm/solvents.tsv
$(BUILD)/obj/common/elements.o: common/elements.tsv

$(BUILD)/obj/server.a: $(SERVER) $(COMMON)
	$(call say,AR)
	@rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/wavecutd: $(call objects,server/*.c) $(BUILD)/obj/server.a
	$(call say,LINK)
	@$(LINK) -o $@ $^ $(SERVER_LIBS)

# One object in which only the wavecut_ names stay visible, so that none can clash with a host's.
$(BUILD)/obj/libwavecut.o: $(LIBRARY) $(COMMON)
	$(call say,LD)
	@$(LD) -r -o $@ $^ && $(OBJCOPY) --localize-hidden $@

$(BUILD)/libwavecut.a: $(BUILD)/obj/libwavecut.o
	$(call say,AR)
	@rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/libwavecut.so: $(BUILD)/obj/libwavecut.o
	$(call say,LINK)
	@$(LINK) -shared -Wl,-soname,libwavecut.so.1 -o $@.1 $^ $(CLIENT_LIBS) && ln -sf libwavecut.so.1 $@

$(BUILD)/wavecut: $(CLI) $(COMMON) $(BUILD)/libwavecut.a
	$(call say,LINK)
	@$(LINK) -o $@ $^ -lcairo $(READER_LIBS) $(CLIENT_LIBS)

include tests/rules.mk

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
