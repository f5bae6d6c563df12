# SPDX-License-Identifier: MIT
# The programs of itm.sh, at -O0 and -O2. Included by selftests/Makefile.

ITM		:= $(ROOT)/itm
# The last two avoid crashes of GCC 12; see Documentation/itm.md.
ITM_FLAGS	:= $(filter-out -std=% -DTM_INJECT -O%,$(TEST_CFLAGS)) -fgnu-tm -fPIC -Wno-clobbered \
		   -fno-tree-loop-distribute-patterns -fno-isolate-erroneous-paths-dereference

# itm_programs LEVEL. c and cxx are linked with GCC's libitm and know nothing of tm.
define itm_programs
$(ITM)/$(1)/%.o: itm/%.c itm/build.mk
	$$(call msg,CC,,$$@)
	$(Q)mkdir -p $$(@D)
	$(Q)$(CC) $(ITM_FLAGS) -$(1) -DPLUGIN=\"$$(@D)/plugin.so\" -c $$< -o $$@

$(ITM)/$(1)/%.o: itm/%.cc itm/build.mk
	$$(call msg,CXX,,$$@)
	$(Q)mkdir -p $$(@D)
	$(Q)$(CXX) $(ITM_FLAGS) -$(1) -c $$< -o $$@

$(ITM)/$(1)/plugin.so: $(ITM)/$(1)/plugin.o
	$(Q)$(CC) $(LDFLAGS) -fgnu-tm -shared $$^ -o $$@

$(ITM)/$(1)/c: $(patsubst %,$(ITM)/$(1)/%.o,statements accesses clones threads) $(ITM)/case.o
	$(Q)$(CC) $(LDFLAGS) -fgnu-tm $$^ -o $$@

$(ITM)/$(1)/cxx: $(ITM)/$(1)/cxx.o $(ITM)/case.o
	$(Q)$(CXX) $(LDFLAGS) -fgnu-tm $$^ -o $$@

$(ITM)/$(1)/mixed $(ITM)/$(1)/region: %: %.o $(ITM)/case.o
	$(Q)$(CC) $(LDFLAGS) $$^ -L$(BUILD_DIR)/lib/tm -L$(BUILD_DIR)/lib -litm -ltm \
		-Wl,-rpath,$(BUILD_DIR)/lib -o $$@

all: $(addprefix $(ITM)/$(1)/,c cxx mixed region plugin.so)
endef

$(ITM)/case.o: itm/case.c itm/build.mk
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(ITM_FLAGS) -O2 -c $< -o $@

$(foreach level,O0 O2,$(eval $(call itm_programs,$(level))))

-include $(wildcard $(ITM)/*.d $(ITM)/*/*.d)
