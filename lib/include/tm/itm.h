/* SPDX-License-Identifier: MIT */
/* For programs built with gcc -fgnu-tm and "pkg-config libtm-itm". */
#ifndef TM_ITM_H
#define TM_ITM_H

#include <tm/tm.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/*
 * Run the calling thread's outermost compiler transactions on @r from now on,
 * or with NULL on the process's own memory.  Returns the previous choice.
 */
struct tm_region *tm_itm_bind(struct tm_region *r);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif /* TM_ITM_H */
