/* SPDX-License-Identifier: MIT */
/*
 * GCC's -fgnu-tm, on whichever libitm.so.1 the dynamic linker finds. The
 * compiler inserts the barriers and works out the hints for itself.
 */
#include <dlfcn.h>

struct tx {
	uint64_t attempts;
	uint64_t commits;
};

/* Not instrumented, so that an abort does not undo it. */
static __out_of_line __attribute__((transaction_pure)) void count_attempt(struct tx *tx)
{
	tx->attempts++;
}

#define tx_atomic(tx, read_only, statement) do {	\
	(void)(read_only);				\
	__transaction_atomic {				\
		count_attempt(tx);			\
		statement;				\
	}						\
	(tx)->commits++;				\
} while (0)

/* The compiler marks a transaction read-only only if it sees all of it. */
#define __tx_body __always_inline

static __always_inline uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
{
	return *p;
}

static __always_inline void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
{
	*p = value;
}

static inline uint64_t tx_aborts(struct tx *tx)
{
	return tx->attempts - tx->commits;
}

#define tx_describe tx_describe
static inline const char *tx_describe(void)
{
	Dl_info info;

	if (!dladdr(dlsym(RTLD_DEFAULT, "_ITM_beginTransaction"), &info))
		return "";
	return info.dli_fname;
}
