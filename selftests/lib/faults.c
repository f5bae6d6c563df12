// SPDX-License-Identifier: MIT
/* The kernel's fault injection. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "faults.h"

/* On x86-64 without KASLR, as the debug kernel is. */
#define MODULES_START	"0xffffffffa0000000"

static void set_knob(const char *name, const char *value)
{
	char path[128];

	snprintf(path, sizeof(path), "/sys/kernel/debug/%s", name);
	CHECK(!change_setting(path, value));
}

/* Fail nothing below a kernel function, if there is such a one. */
static void spare(const char *function)
{
	char address[32] = "0x", name[512];
	FILE *file = fopen("/proc/kallsyms", "r");
	bool found = false;

	CHECK(file);
	while (fscanf(file, "%16s %*c %511s%*[^\n]", address + 2, name) == 2) {
		if (found) {
			set_knob("failslab/reject-end", address);
			set_knob("fail_page_alloc/reject-end", address);
			break;
		}
		found = !strcmp(name, function);
		if (found) {
			set_knob("failslab/reject-start", address);
			set_knob("fail_page_alloc/reject-start", address);
		}
	}
	fclose(file);
}

bool enable_faults(void)
{
	if (access("/proc/self/fail-nth", W_OK))
		return false;
	set_knob("failslab/verbose", "0");
	set_knob("failslab/ignore-gfp-wait", "0");
	set_knob("fail_usercopy/verbose", "0");
	set_knob("fail_page_alloc/verbose", "0");
	set_knob("fail_page_alloc/ignore-gfp-wait", "0");
	set_knob("fail_page_alloc/ignore-gfp-highmem", "0");
	set_knob("fail_page_alloc/min-order", "0");
	/* It would report the failure under a lock, in an order that lockdep forbids. */
	spare("kmemleak_scan_area");
	/* Readahead would make up for a failure to swap in. */
	CHECK(!change_setting("/proc/sys/vm/page-cluster", "0"));
	return true;
}

void limit_faults_to_modules(void)
{
	set_knob("failslab/require-start", MODULES_START);
	set_knob("fail_usercopy/require-start", MODULES_START);
	set_knob("fail_page_alloc/require-start", MODULES_START);
}

int fail_nth(pid_t tid, int n)
{
	char path[64], left[16], text[16];

	snprintf(path, sizeof(path), "/proc/%d/fail-nth", tid);
	snprintf(text, sizeof(text), "%d", n);
	if (!read_file(path, left, sizeof(left)) || write_file(path, text))
		return -1;
	return strtol(left, NULL, 10);
}
