// SPDX-License-Identifier: MIT
/*
 * C++ exceptions in a transaction.
 *
 * The undo log may point into an exception that the transaction made.  So its
 * memory is kept until the transaction ends, by a reference of our own from the
 * first catch or commit on.  A rollback ends the catches that are open, puts back
 * the count of uncaught exceptions, and frees the memory with no destructor, as
 * the construction is undone too.
 */

#include <stdlib.h>
#include <unwind.h>

#include "itm.h"

/* As the Itanium C++ ABI has it. */
struct itm_cxa_globals {
	void *caught;
	unsigned int uncaught;
};

struct itm_cxa_globals *__cxa_get_globals(void) ITM_WEAK;
void *__cxa_allocate_exception(size_t size) ITM_WEAK;
void __cxa_free_exception(void *object) ITM_WEAK;
void __cxa_throw(void *object, void *type, void (*destructor)(void *)) ITM_WEAK;
void *__cxa_begin_catch(void *unwind) ITM_WEAK;
void __cxa_end_catch(void) ITM_WEAK;

/* A std::exception_ptr is the object's address. */
void itm_copy_exception_ptr(void **to, void *const *from)
	__asm__("_ZNSt15__exception_ptr13exception_ptrC1ERKS0_") ITM_WEAK;
void itm_destroy_exception_ptr(void **ptr)
	__asm__("_ZNSt15__exception_ptr13exception_ptrD1Ev") ITM_WEAK;

struct itm_exception {
	void *object;
	void *reference;	/* ours, or NULL */
	bool dropped;		/* its constructor threw */
	struct itm_exception *next;
};

/* Those that the open transaction made. */
static __thread ITM_STATIC_TLS struct itm_exception *itm_exceptions;
static __thread ITM_STATIC_TLS uintptr_t itm_open_catches;

static void itm_require_cxx(void)
{
	if (!__cxa_get_globals || !__cxa_allocate_exception || !__cxa_free_exception ||
	    !__cxa_throw || !__cxa_begin_catch || !__cxa_end_catch || !itm_copy_exception_ptr ||
	    !itm_destroy_exception_ptr)
		itm_die("an exception", "libstdc++.so was not loaded before libitm");
}

static struct itm_exception *itm_find(const void *object)
{
	struct itm_exception *e = itm_exceptions;

	while (e && e->object != object)
		e = e->next;
	return e;
}

static void itm_forget(struct itm_exception *e)
{
	struct itm_exception **link = &itm_exceptions;

	while (*link != e)
		link = &(*link)->next;
	*link = e->next;
	free(e);
}

static void itm_exception_aborted(void *arg)
{
	struct itm_exception *e = arg;

	__cxa_free_exception(e->object);
	itm_forget(e);
}

static void itm_exception_committed(void *arg)
{
	struct itm_exception copy = *(struct itm_exception *)arg;

	itm_forget(arg);
	if (copy.dropped)
		__cxa_free_exception(copy.object);
	else if (copy.reference)
		itm_destroy_exception_ptr(&copy.reference);
}

unsigned int *itm_uncaught_count(void)
{
	return __cxa_get_globals ? &__cxa_get_globals()->uncaught : NULL;
}

/* It is about to be caught, or to leave for code whose catch we may not see. */
void itm_keep_exception(void *unwind)
{
	struct itm_exception *e = itm_find((struct _Unwind_Exception *)unwind + 1);

	if (e && !e->reference)
		itm_copy_exception_ptr(&e->reference, &e->object);
}

static void itm_save_uncaught(void)
{
	tm_save(&__cxa_get_globals()->uncaught, sizeof(unsigned int));
}

ITM_EXPORT(void *, _ITM_cxa_allocate_exception, (size_t size))
{
	struct itm_exception *e;

	itm_require_cxx();
	itm_save_uncaught();
	e = malloc(sizeof(*e));
	if (!e)
		itm_die("throw", "out of memory");
	*e = (struct itm_exception){ __cxa_allocate_exception(size), .next = itm_exceptions };
	itm_exceptions = e;
	tm_on_abort(itm_exception_aborted, e);
	tm_on_commit(itm_exception_committed, e);
	return e->object;
}

ITM_EXPORT(void, _ITM_cxa_free_exception, (void *object))
{
	struct itm_exception *e = itm_find(object);

	itm_require_cxx();
	if (e)
		e->dropped = true;
	else
		__cxa_free_exception(object);
}

ITM_EXPORT(void, _ITM_cxa_throw, (void *object, void *type, void (*destructor)(void *)))
{
	itm_require_cxx();
	__cxa_throw(object, type, destructor);
}

static void itm_end_catches(void *down_to)
{
	for (; itm_open_catches > (uintptr_t)down_to; itm_open_catches--)
		__cxa_end_catch();
}

ITM_EXPORT(void *, _ITM_cxa_begin_catch, (struct _Unwind_Exception *unwind))
{
	void *caught;

	itm_require_cxx();
	itm_keep_exception(unwind);
	caught = __cxa_begin_catch(unwind);
	if (tm_depth()) {
		/* A rethrow would count it again. */
		itm_save_uncaught();
		tm_on_abort(itm_end_catches, (void *)itm_open_catches);
	}
	itm_open_catches++;
	return caught;
}

ITM_EXPORT(void, _ITM_cxa_end_catch, (void))
{
	itm_require_cxx();
	itm_open_catches--;
	__cxa_end_catch();
}
