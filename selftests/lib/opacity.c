// SPDX-License-Identifier: MIT
/*
 * A history is opaque if all its runs, the aborted ones too, fit one serial
 * order that keeps their order in time, and in which each load returns the last
 * committed value.
 *
 * Values are unique and each store follows a load, which gives the order of a
 * cell's versions.  So such an order exists just if this graph has no cycle:
 * a version's writer is before its readers, they are before the run that
 * replaces it, and a run is before all that start after its end.
 */

#include <stdlib.h>
#include <string.h>

#include "opacity.h"
#include "test.h"

#define NOBODY	UINT32_MAX

/* What other runs can tell of a run. */
struct effect {
	uint32_t loaded;		/* a bit for each cell */
	uint32_t found[HISTORY_CELLS];
	uint32_t left[HISTORY_CELLS];	/* 0 if unchanged */
};

struct version {
	uint64_t key;	/* 0 in a free place of the table */
	uint32_t writer;
	uint32_t replacer;
};

struct edge {
	uint32_t to;
	uint32_t next;	/* from the same node, or 0 */
};

/* The graph's nodes are the runs, and then the times from 0 to @nr_runs. */
struct checker {
	const struct run *runs;
	uint32_t nr_runs;
	FILE *report;
	struct effect *effects;
	bool *committed;
	struct version *versions;
	size_t table_size;
	struct edge *edges;
	uint32_t nr_edges;
	uint32_t nr_nodes;
	uint32_t *first_edge;
	uint32_t *nr_before;
};

#define for_each_cell(cell, mask)						\
	for (uint32_t rest_ = (mask), (cell); rest_ && ((cell) = __builtin_ctz(rest_), 1); \
	     rest_ &= rest_ - 1)

static void *zeroes(size_t count, size_t size)
{
	void *p = calloc(count + 1, size);

	CHECK(p);
	return p;
}

static enum verdict blame(const struct checker *c, uint32_t index, enum verdict verdict)
{
	static const char *const outcomes[] = { "aborted", "in doubt", "committed" };
	static const char *const kinds[] = { "load", "store", "nest", "abort child" };
	const struct run *run = &c->runs[index];

	if (!c->report)
		return verdict;
	fprintf(c->report, "# run %u, from %u to %u, %s", index, run->start, run->end,
		outcomes[run->outcome]);
	for (const struct step *step = run->steps; step < run->steps + run->nr_steps; step++)
		fprintf(c->report, step->kind <= STEP_STORE ? "; %s [%u] %u" : "; %s",
			kinds[step->kind], step->cell, step->value);
	fputc('\n', c->report);
	return verdict;
}

/* Returns whether @run agrees with itself. */
static bool summarize(const struct run *run, struct effect *effect)
{
	uint32_t parent[HISTORY_CELLS] = {};

	for (const struct step *step = run->steps; step < run->steps + run->nr_steps; step++) {
		uint32_t cell = step->cell;

		if (step->kind == STEP_NEST) {
			memcpy(parent, effect->left, sizeof(parent));
		} else if (step->kind == STEP_ABORT_CHILD) {
			memcpy(effect->left, parent, sizeof(parent));
		} else if (step->kind == STEP_STORE) {
			CHECK(step->value && (effect->loaded & 1U << cell));
			effect->left[cell] = step->value;
		} else if (!(effect->loaded & 1U << cell)) {
			effect->loaded |= 1U << cell;
			effect->found[cell] = step->value;
		} else if (step->value != (effect->left[cell] ?: effect->found[cell])) {
			return false;
		}
	}
	return true;
}

static uint64_t key_of(uint32_t cell, uint32_t value)
{
	return (uint64_t)(cell + 1) << 32 | value;
}

/* The version, or the free place for it. */
static struct version *look_up(const struct checker *c, uint32_t cell, uint32_t value)
{
	uint64_t key = key_of(cell, value);
	size_t i = (key * 0x9e3779b97f4a7c15 >> 32) % c->table_size;

	while (c->versions[i].key && c->versions[i].key != key)
		i = (i + 1) % c->table_size;
	return &c->versions[i];
}

static void add_version(struct checker *c, uint32_t cell, uint32_t value, uint32_t writer)
{
	struct version *version = look_up(c, cell, value);

	CHECK(!version->key);
	*version = (struct version){ key_of(cell, value), writer, NOBODY };
}

/* A run in doubt has committed if anybody saw what it stored. */
static enum verdict find_writers(struct checker *c)
{
	for (uint32_t cell = 0; cell < HISTORY_CELLS; cell++)
		add_version(c, cell, 0, NOBODY);
	for (uint32_t i = 0; i < c->nr_runs; i++) {
		if (!summarize(&c->runs[i], &c->effects[i]))
			return blame(c, i, UNREPEATABLE_READ);
		c->committed[i] = c->runs[i].outcome == RUN_COMMITTED;
		for_each_cell(cell, c->effects[i].loaded)
			if (c->effects[i].left[cell] && c->runs[i].outcome != RUN_ABORTED)
				add_version(c, cell, c->effects[i].left[cell], i);
	}
	for (uint32_t i = 0; i < c->nr_runs; i++) {
		for_each_cell(cell, c->effects[i].loaded) {
			const struct version *version = look_up(c, cell, c->effects[i].found[cell]);

			if (!version->key || version->writer == i)
				return blame(c, i, DIRTY_READ);
			if (version->writer != NOBODY)
				c->committed[version->writer] = true;
		}
	}
	return OPAQUE;
}

static enum verdict find_replacers(struct checker *c)
{
	for (uint32_t i = 0; i < c->nr_runs; i++) {
		for_each_cell(cell, c->committed[i] ? c->effects[i].loaded : 0) {
			struct version *version = look_up(c, cell, c->effects[i].found[cell]);

			if (!c->effects[i].left[cell])
				continue;
			if (version->replacer != NOBODY)
				return blame(c, i, blame(c, version->replacer, LOST_UPDATE));
			version->replacer = i;
		}
	}
	return OPAQUE;
}

static void order(struct checker *c, uint32_t from, uint32_t to)
{
	if (from == NOBODY || to == NOBODY || from == to)
		return;
	c->edges[++c->nr_edges] = (struct edge){ to, c->first_edge[from] };
	c->first_edge[from] = c->nr_edges;
	c->nr_before[to]++;
}

static void build_graph(struct checker *c)
{
	uint32_t time = c->nr_runs;

	for (uint32_t i = 0; i < c->nr_runs; i++) {
		const struct run *run = &c->runs[i];

		CHECK(run->start < c->nr_runs && run->end <= c->nr_runs);
		order(c, time + i, time + i + 1);
		order(c, time + run->start, i);
		if (run->end)
			order(c, i, time + run->end);
		for_each_cell(cell, c->effects[i].loaded) {
			const struct version *version = look_up(c, cell, c->effects[i].found[cell]);

			order(c, version->writer, i);
			order(c, i, version->replacer);
		}
	}
}

/* Each node that could not be sorted has another before it. */
static void blame_cycle(const struct checker *c, uint32_t *before)
{
	uint32_t node = 0, first;

	for (uint32_t from = 0; from < c->nr_nodes; from++)
		for (uint32_t e = c->first_edge[from]; e && c->nr_before[from]; e = c->edges[e].next)
			before[node = c->edges[e].to] = from;
	for (uint32_t i = 0; i < c->nr_nodes; i++)
		node = before[node];
	first = node;
	do {
		if (node < c->nr_runs)
			blame(c, node, NO_SERIAL_ORDER);
		node = before[node];
	} while (node != first);
}

static enum verdict sort_graph(struct checker *c)
{
	uint32_t *sorted = zeroes(c->nr_nodes, sizeof(*sorted)), n = 0;

	build_graph(c);
	for (uint32_t node = 0; node < c->nr_nodes; node++)
		if (!c->nr_before[node])
			sorted[n++] = node;
	for (uint32_t i = 0; i < n; i++)
		for (uint32_t e = c->first_edge[sorted[i]]; e; e = c->edges[e].next)
			if (!--c->nr_before[c->edges[e].to])
				sorted[n++] = c->edges[e].to;
	if (n < c->nr_nodes)
		blame_cycle(c, sorted);
	free(sorted);
	return n < c->nr_nodes ? NO_SERIAL_ORDER : OPAQUE;
}

enum verdict check_opacity(const struct run *runs, uint32_t nr_runs, FILE *report)
{
	struct checker c = { .runs = runs, .nr_runs = nr_runs, .report = report };
	enum verdict verdict;
	size_t steps = 0;

	for (uint32_t i = 0; i < nr_runs; i++)
		steps += runs[i].nr_steps;
	/* At most every second step is a store. */
	c.table_size = steps + 2 * HISTORY_CELLS;
	c.nr_nodes = 2 * nr_runs + 1;
	c.effects = zeroes(nr_runs, sizeof(*c.effects));
	c.committed = zeroes(nr_runs, sizeof(*c.committed));
	c.versions = zeroes(c.table_size, sizeof(*c.versions));
	c.edges = zeroes(2 * steps + 3 * nr_runs, sizeof(*c.edges));
	c.first_edge = zeroes(c.nr_nodes, sizeof(*c.first_edge));
	c.nr_before = zeroes(c.nr_nodes, sizeof(*c.nr_before));

	verdict = find_writers(&c) ?: find_replacers(&c) ?: sort_graph(&c);

	free(c.effects);
	free(c.committed);
	free(c.versions);
	free(c.edges);
	free(c.first_edge);
	free(c.nr_before);
	return verdict;
}
