// SPDX-License-Identifier: MIT
/* The transactional forms of malloc(), free(), new and delete. */

#include <errno.h>
#include <string.h>

#include "itm.h"

struct itm_nothrow;

void *itm_new(size_t size) __asm__("_Znwm") ITM_WEAK;
void *itm_new_array(size_t size) __asm__("_Znam") ITM_WEAK;
void *itm_try_new(size_t size, const struct itm_nothrow *tag)
	__asm__("_ZnwmRKSt9nothrow_t") ITM_WEAK;
void *itm_try_new_array(size_t size, const struct itm_nothrow *tag)
	__asm__("_ZnamRKSt9nothrow_t") ITM_WEAK;
void itm_delete(void *p) __asm__("_ZdlPv") ITM_WEAK;
void itm_delete_array(void *p) __asm__("_ZdaPv") ITM_WEAK;

ITM_EXPORT(void *, _ITM_malloc, (size_t size))
{
	return tm_malloc(size);
}

ITM_EXPORT(void *, _ITM_calloc, (size_t n, size_t size))
{
	void *p;

	if (__builtin_mul_overflow(n, size, &size)) {
		errno = ENOMEM;
		return NULL;
	}
	p = tm_malloc(size);
	return p ? memset(p, 0, size) : NULL;
}

ITM_EXPORT(void, _ITM_free, (void *p))
{
	tm_free(p);
}

static void itm_require_cxx(bool present)
{
	if (!present)
		itm_die("new or delete", "the C++ runtime was not loaded before libitm");
}

static void *itm_allocated(void *p, void (*delete)(void *))
{
	if (p)
		tm_on_abort(delete, p);
	return p;
}

static void itm_deleted(void *p, void (*delete)(void *))
{
	itm_require_cxx(delete);
	if (p)
		tm_on_commit(delete, p);
}

ITM_EXPORT(void *, _ZGTtnwm, (size_t size))
{
	itm_require_cxx(itm_new && itm_delete);
	return itm_allocated(itm_new(size), itm_delete);
}

ITM_EXPORT(void *, _ZGTtnam, (size_t size))
{
	itm_require_cxx(itm_new_array && itm_delete_array);
	return itm_allocated(itm_new_array(size), itm_delete_array);
}

ITM_EXPORT(void *, _ZGTtnwmRKSt9nothrow_t, (size_t size, const struct itm_nothrow *tag))
{
	itm_require_cxx(itm_try_new && itm_delete);
	return itm_allocated(itm_try_new(size, tag), itm_delete);
}

ITM_EXPORT(void *, _ZGTtnamRKSt9nothrow_t, (size_t size, const struct itm_nothrow *tag))
{
	itm_require_cxx(itm_try_new_array && itm_delete_array);
	return itm_allocated(itm_try_new_array(size, tag), itm_delete_array);
}

ITM_EXPORT(void, _ZGTtdlPv, (void *p))
{
	itm_deleted(p, itm_delete);
}

ITM_EXPORT(void, _ZGTtdaPv, (void *p))
{
	itm_deleted(p, itm_delete_array);
}

/* C++ lets the plain forms stand in for the sized and the nothrow ones. */
#define ITM_DELETE_AS(name, target)						\
	void name(void *p) __attribute__((alias(#target), visibility("default")))

ITM_DELETE_AS(_ZGTtdlPvm, _ZGTtdlPv);
ITM_DELETE_AS(_ZGTtdlPvRKSt9nothrow_t, _ZGTtdlPv);
ITM_DELETE_AS(_ZGTtdlPvmRKSt9nothrow_t, _ZGTtdlPv);
ITM_DELETE_AS(_ZGTtdaPvRKSt9nothrow_t, _ZGTtdaPv);
