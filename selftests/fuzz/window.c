// SPDX-License-Identifier: MIT
/* The windows onto the mapped state. */

#include <setjmp.h>
#include <signal.h>
#include <string.h>

#include "fuzz.h"

static __thread sigjmp_buf recovery;
static __thread volatile sig_atomic_t copying;

static void recover(int signal)
{
	CHECK(copying);
	siglongjmp(recovery, 1);
}

void catch_faults(void)
{
	const struct sigaction action = { .sa_handler = recover, .sa_flags = SA_NODEFER };

	CHECK(!sigaction(SIGSEGV, &action, NULL) && !sigaction(SIGBUS, &action, NULL));
}

/* A window may be unmapped or protected at any time. */
void try_copy(void *to, const void *from, size_t size)
{
	copying = true;
	if (!sigsetjmp(recovery, 0))
		memcpy(to, from, size);
	copying = false;
}

void map_part(int file, int part, const struct tm_extent *extent, size_t size)
{
	/* This fails if the file has just been replaced. */
	(void)mmap(PART(file, part), size, part == SCHED ? PROT_READ : RW, MAP_SHARED | MAP_FIXED,
		   FIRST_FD + file, extent->offset);
}
