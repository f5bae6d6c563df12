/* SPDX-License-Identifier: MIT */
/* A sample: every open /dev/tm that the user may see, each once. */
#ifndef TMSTAT_SAMPLE_H
#define TMSTAT_SAMPLE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#define NR_COUNTERS	13

struct counter {
	const char *name;	/* in fdinfo and in JSON */
	const char *heading;	/* in the table, or NULL */
	int width;
};

extern const struct counter counters[NR_COUNTERS];

struct context {
	uint32_t id;
	pid_t pid, tid;
	char state[16];
	bool on_cpu;

	uint32_t waits_for;	/* the id of another in the domain, or 0 */
	uint64_t address;
	bool write;
};

struct open_file {
	pid_t pid;
	pid_t tid;		/* a thread whose table has @fd */
	int fd;
	char command[64];

	uint64_t domain;
	char *region;		/* NULL for private memory */
	uint32_t summary_filled, summary_size;
	uint64_t counts[NR_COUNTERS];
	struct context *contexts;
	size_t nr_contexts;
};

struct sample {
	struct open_file *files;	/* by pid, then domain */
	size_t nr_files;
};

/* Returns false unless @fdinfo is that of a /dev/tm which is set up. */
bool parse_fdinfo(FILE *fdinfo, struct open_file *file);
void free_file(struct open_file *file);

struct sample take_sample(void);
void free_sample(struct sample *sample);

/* Make room for one more element after @len, or exit. */
void *grow(void *array, size_t len, size_t size);

#endif /* TMSTAT_SAMPLE_H */
