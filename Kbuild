# SPDX-License-Identifier: GPL-2.0

obj-m := tm.o
tm-y := $(addprefix kmod/, main.o device.o map.o domain.o context.o quota.o sched.o \
	   transaction.o access.o conflict.o admission.o revoke.o retry.o wake.o \
	   log.o memory.o fdinfo.o)

ccflags-y := -I$(src)/uapi -D'pr_fmt(fmt)=KBUILD_MODNAME ": " fmt'
# For <trace/define_trace.h>, which includes kmod/trace.h.
CFLAGS_kmod/main.o := -I$(src)
