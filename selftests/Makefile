# SPDX-License-Identifier: MIT
# Called by "make selftests", which passes KSRC, BUILD_DIR and the flags.
#
# The result has the layout of an installed kselftest tree: run it with
# $(BUILD_DIR)/selftests/run_kselftest.sh.

ifeq ($(and $(KSRC),$(BUILD_DIR)),)
$(error Run "make selftests" or "make test" in the top directory)
endif

KSFT		:= $(KSRC)/tools/testing/selftests
ROOT		:= $(BUILD_DIR)/selftests
COLLECTION	:= tm
OUTPUT		:= $(ROOT)/$(COLLECTION)
OBJ		:= $(ROOT)/obj

every_test	:= $(sort $(basename $(wildcard *.c)) $(wildcard *.sh))
unknown		:= $(filter-out $(every_test) $(basename $(every_test)),$(TESTS))
$(if $(unknown),$(error No such test: $(unknown)))
chosen		:= $(if $(TESTS),$(filter $(TESTS) $(TESTS:=.sh),$(every_test)),$(every_test))

TEST_GEN_PROGS	:= $(filter-out %.sh,$(chosen))
TEST_PROGS	:= $(filter %.sh,$(chosen))
OVERRIDE_TARGETS := 1
include $(KSFT)/lib.mk

helpers		:= $(patsubst %.c,$(OBJ)/%.o,$(wildcard lib/*.c))

all: $(addprefix $(OUTPUT)/,$(TEST_PROGS) settings) runner

ifneq ($(filter itm.sh,$(chosen)),)
include itm/build.mk
endif

$(OBJ)/%.o: %.c Makefile
	$(call msg,CC,,$@)
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(TEST_CFLAGS) -c $< -o $@

$(TEST_GEN_PROGS): $(OUTPUT)/%: $(OBJ)/%.o $(helpers) $(BUILD_DIR)/inject/libtm.a | $(OUTPUT)
	$(Q)$(CC) $(LDFLAGS) -pthread -Wl,--wrap=alarm $^ $(TM_LIBS) $(LDLIBS) -o $@

$(OUTPUT)/fuzz_abi: $(patsubst %.c,$(OBJ)/%.o,$(wildcard fuzz/*.c))

$(addprefix $(OUTPUT)/,$(TEST_PROGS) settings): $(OUTPUT)/%: % | $(OUTPUT)
	$(Q)ln -sf $(CURDIR)/$< $@

.PHONY: runner
runner: | $(OUTPUT)
	$(Q)cp -r $(KSFT)/kselftest $(KSFT)/run_kselftest.sh $(ROOT)/
	$(Q)$(MAKE) -s emit_tests >$(ROOT)/kselftest-list.txt

$(OUTPUT):
	$(Q)mkdir -p $@

-include $(wildcard $(OBJ)/*.d $(OBJ)/*/*.d)
