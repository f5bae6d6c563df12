/* SPDX-License-Identifier: MIT */
/*
 * Cases for programs built with -fgnu-tm.  One binary runs on both libraries, so
 * this needs neither libtm nor the kselftest harness, which forks for each case.
 */
#ifndef TM_SELFTESTS_ITM_CASE_H
#define TM_SELFTESTS_ITM_CASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PURE		__attribute__((transaction_pure))
/* The compiler must keep the call, and assume the worst of it. */
#define SAFE		__attribute__((transaction_safe, noipa))

enum case_kind {
	CASE_BOTH,
	CASE_TM,	/* GCC's libitm gets it wrong, or lacks the feature */
	CASE_FATAL,	/* stops the process, so it runs only by name */
};

void case_add(const char *name, void (*run)(void), enum case_kind kind);
PURE void case_check(bool ok, const char *file, int line, const char *text);

#define CASE(name, kind)							\
	static void name(void);							\
	static __attribute__((constructor)) void add_##name(void)		\
	{									\
		case_add(#name, name, kind);					\
	}									\
	static __attribute__((noipa)) void name(void)

#define CHECK(ok)	case_check(ok, __FILE__, __LINE__, #ok)

/* True, though the compiler cannot know. */
extern bool yes;
/* Counts what a rollback must not take back.  Zero when a case starts. */
extern int ticks;
PURE int tick(void);
/* An unsafe call.  Returns _ITM_inTransaction(). */
int unsafe(void);
/* Hides from the compiler where @p points, so that it uses barriers. */
PURE void *launder(void *p);
/* Heap bytes in use. */
size_t heap_used(void);
/* Run @fn in @n threads on two CPUs at most; each gets its number. */
void in_threads(int n, void (*fn)(int number));
PURE void give_way(void);

/* From the TM ABI; Debian installs no libitm.h. */
#define NO_TRANSACTION_ID	1
enum { OUTSIDE, RETRYABLE, IRREVOCABLE };

PURE int _ITM_inTransaction(void);
PURE uint64_t _ITM_getTransactionId(void);
PURE void _ITM_addUserCommitAction(void (*fn)(void *), uint64_t resuming, void *arg);
PURE void _ITM_addUserUndoAction(void (*fn)(void *), void *arg);
PURE void _ITM_dropReferences(void *p, size_t size);
PURE void _ITM_LU8(const uint64_t *p);
PURE void _ITM_LB(const void *p, size_t n);
const char *_ITM_libraryVersion(void);
int _ITM_versionCompatible(int version);

#ifdef __cplusplus
}
#endif

#endif /* TM_SELFTESTS_ITM_CASE_H */
