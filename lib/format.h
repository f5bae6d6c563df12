/* SPDX-License-Identifier: MIT */
/*
 * The stored form of a region, version 1.  Every later release must open it.
 * Offsets count from the start of the file, and 0 means none.  After the header,
 * all zeroes are an empty heap.
 */
#ifndef TM_FORMAT_H
#define TM_FORMAT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(hidden)

#define TM_FORMAT_MAGIC		"tmregion"
#define TM_FORMAT_VERSION	1
#define TM_FORMAT_PAGE		4096ULL
#define TM_REGION_MIN_SIZE	(4 * TM_FORMAT_PAGE)
#define TM_REGION_MAX_SIZE	(1ULL << 43)

#define TM_NR_LANES		16
#define TM_NR_BINS		64

/* Written once, by one instruction. */
union tm_header {
	struct {
		char magic[8];
		uint16_t version;
		uint16_t check;		/* of @pages */
		uint32_t pages;
	};
	uint64_t words[2];
} __attribute__((aligned(16)));

/* A context allocates from, and frees to, the lane of its id. */
struct tm_lane {
	uint64_t filled;		/* a bit for each bin that is not empty */
	uint64_t reserve;		/* a chunk to carve from, which counts as in use */
	uint64_t pad[6];
	uint64_t bins[TM_NR_BINS];	/* lists of free chunks, by size */
};

/* All but @header changes only in transactions. */
struct tm_super {
	union tm_header header;
	uint64_t pad0[6];
	uint64_t root;
	uint64_t root_size;
	uint64_t pad1[6];
	uint64_t carved;	/* bytes of the heap that are chunks; the rest is free */
	uint64_t pad2[7];
	uint64_t touched;	/* the most that @carved has been; the rest is zero */
	uint64_t pad3[7];
	struct tm_lane lanes[TM_NR_LANES];
};

#define TM_HEAP_START		sizeof(struct tm_super)

/*
 * Chunks follow each other from TM_HEAP_START.  No free one is next to another,
 * or is the last.
 *
 *	head:	63..48               47..5  4..1          0
 *		tm_chunk_cookie()    size   lane if free  free
 */
struct tm_chunk {
	uint64_t free_before;	/* size of the chunk before, if that is free */
	uint64_t head;
	uint64_t next;		/* these two link a free chunk into its bin */
	uint64_t prev;
};

#define TM_CHUNK_UNIT		sizeof(struct tm_chunk)
#define TM_CHUNK_HEADER		offsetof(struct tm_chunk, next)
#define TM_CHUNK_FREE		1ULL
#define TM_CHUNK_COOKIE		(~0ULL << 48)

static inline uint64_t tm_chunk_cookie(uint64_t offset)
{
	return (offset * 0x9e3779b97f4a7c15ULL | 1ULL << 63) & TM_CHUNK_COOKIE;
}

static inline uint64_t tm_chunk_size(uint64_t head)
{
	return head & ~TM_CHUNK_COOKIE & -TM_CHUNK_UNIT;
}

static inline unsigned int tm_chunk_lane(uint64_t head)
{
	return head >> 1 & (TM_NR_LANES - 1);
}

/* One bin for each size below 1 KiB, then two for each doubling. */
static inline unsigned int tm_bin(uint64_t size)
{
	uint64_t units = size / TM_CHUNK_UNIT;
	unsigned int log, bin;

	if (units < 32)
		return units;
	log = 63 - __builtin_clzll(units);
	bin = 32 + 2 * (log - 5) + (units >> (log - 1) & 1);
	return bin < TM_NR_BINS ? bin : TM_NR_BINS - 1;
}

int64_t tm_format_open(int fd, bool create, uint64_t size);

#pragma GCC visibility pop

#endif /* TM_FORMAT_H */
