/* SPDX-License-Identifier: MIT */
/*
 * What valgrind's memcheck cannot see for itself.  Its client requests are a
 * fixed sequence that does nothing on a real CPU, so they need no header of its.
 */
#ifndef TM_MEMCHECK_H
#define TM_MEMCHECK_H

#include <stddef.h>
#include <stdint.h>

enum tm_memcheck {
	TM_MEMCHECK_UNUSED	= 0x4d430000,	/* the leak check need not read it */
	TM_MEMCHECK_USED	= 0x4d430002,
	TM_MEMCHECK_WRITTEN	= 0x4d43000b,	/* by the module */
};

static inline void tm_memcheck(enum tm_memcheck request, const void *p, size_t size)
{
	const uintptr_t args[6] = { request, (uintptr_t)p, size };
	uintptr_t result = 0;

	__asm__ __volatile__("rol $3, %%rdi; rol $13, %%rdi; rol $61, %%rdi; rol $51, %%rdi\n"
			     "xchg %%rbx, %%rbx"
			     : "+d" (result) : "a" (args) : "memory", "cc");
}

#endif /* TM_MEMCHECK_H */
