/* SPDX-License-Identifier: MIT */
/*
 * The interface between the workloads and a system under test.
 *
 * An adapter is a header. instance.c is compiled once for each, with ADAPTER
 * naming it, so that its barriers are inlined into the workloads. It defines:
 *
 *   struct tx
 *	Per-thread state. It starts zeroed and page-aligned.
 *   tx_begin(struct tx *tx, bool read_only)
 *	Start a transaction. A macro may set a checkpoint here and jump back to
 *	it from any later call. With @read_only, no store follows.
 *   uintptr_t tx_load(struct tx *tx, const uintptr_t *p)
 *   void tx_store(struct tx *tx, uintptr_t *p, uintptr_t value)
 *   void tx_commit(struct tx *tx)
 *   uint64_t tx_aborts(struct tx *tx)
 *	How often the calling thread has restarted.
 *
 * The calls below are optional. An adapter that has one says so with
 * "#define name name".
 *
 * In return the workloads promise that:
 *
 *  - transactions do not nest, and make at most TX_MAX_ACCESSES accesses;
 *  - shared data is aligned words that hold pointers or integers below 2^56;
 *  - while threads run, those words are accessed through the adapter alone;
 *  - a node is never unmapped, and is reused only as a node of the same type.
 */
#ifndef BENCH_ADAPTER_H
#define BENCH_ADAPTER_H

#include "base.h"

#define TX_MAX_ACCESSES 4096

#include ADAPTER

/* Once per process, before any thread starts. */
#ifndef tx_init
static inline void tx_init(void) {}
#endif

/* In each thread, before its first transaction. Returns 0 or a negative errno. */
#ifndef tx_thread_init
static inline int tx_thread_init(struct tx *tx) { return 0; }
#endif

/* In each thread, after its last transaction. */
#ifndef tx_thread_exit
static inline void tx_thread_exit(struct tx *tx) {}
#endif

/* A few words on the variant in use, for the report. Follows tx_thread_init(). */
#ifndef tx_describe
static inline const char *tx_describe(void) { return ""; }
#endif

/* The calling thread's conflicts and false hits so far. */
#ifndef tx_hits
static inline struct hits tx_hits(struct tx *tx) { return (struct hits){}; }
#endif

/* A load from a word that the transaction is about to store to. */
#ifndef tx_load_for_store
#define tx_load_for_store tx_load
#endif

/*
 * Run @statement as one transaction. A system whose transactions are lexical
 * blocks defines this in place of tx_begin() and tx_commit().
 */
#ifndef tx_atomic
#define tx_atomic(tx, read_only, statement) do {	\
	tx_begin(tx, read_only);			\
	statement;					\
	tx_commit(tx);					\
} while (0)
#endif

/*
 * Marks the function that holds a transaction's accesses. It is kept apart
 * from the checkpoint, next to which the compiler keeps little in registers.
 */
#ifndef __tx_body
#define __tx_body __out_of_line
#endif

/*
 * For systems whose readers are not isolated from writers, such as RCU: wait
 * until the running readers have ended. Defining it restricts the system to
 * the structures that publish each change with one store.
 */
#ifdef tx_wait_for_readers
#define TX_ISOLATES_READERS false
#else
#define TX_ISOLATES_READERS true
static inline void tx_wait_for_readers(void) {}
#endif

#endif
