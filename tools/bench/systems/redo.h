/* SPDX-License-Identifier: MIT */
/* A write buffer with a one-word Bloom filter, for the STMs that store at commit. */
#ifndef BENCH_REDO_H
#define BENCH_REDO_H

struct redo_entry {
	uintptr_t *p;
	uintptr_t value;
};

struct redo_log {
	uint64_t filter;	/* 0 if and only if the log is empty */
	struct redo_entry *end;
	struct redo_entry entries[TX_MAX_ACCESSES];
};

static inline uint64_t redo_bit(const uintptr_t *p)
{
	return 1ULL << (((uintptr_t)p >> 3 ^ (uintptr_t)p >> 9) & 63);
}

static inline void redo_clear(struct redo_log *log)
{
	log->filter = 0;
	log->end = log->entries;
}

static __always_inline struct redo_entry *redo_find(struct redo_log *log, const uintptr_t *p)
{
	if (likely(!log->filter) || likely(!(log->filter & redo_bit(p))))
		return NULL;
	for (struct redo_entry *entry = log->end; entry-- != log->entries;)
		if (entry->p == p)
			return entry;
	return NULL;
}

/* A second store to a word is appended: the search and the write-back both favour the last. */
static __always_inline void redo_add(struct redo_log *log, uintptr_t *p, uintptr_t value)
{
	log->filter |= redo_bit(p);
	*log->end++ = (struct redo_entry){ p, value };
}

/* Release: a reader that sees one of these values also sees the lock that covers it. */
static inline void redo_write_back(const struct redo_log *log)
{
	for (const struct redo_entry *entry = log->entries, *end = log->end; entry != end; entry++)
		store_release(entry->p, entry->value);
}

#endif
