// SPDX-License-Identifier: MIT
/* Collects runs and reduces them to figures. */
#include <math.h>
#include <sched.h>

#include "arch.h"
#include "results.h"

void results_init(struct results *results, const struct options *options)
{
	size_t cells = options->threads.count * options->workloads.count * options->systems.count;
	cpu_set_t cpus = {};

	sched_getaffinity(0, sizeof(cpus), &cpus);
	*results = (struct results){
		.options = options,
		.emulated = cpu_is_emulated(),
		.cpus = CPU_COUNT(&cpus),
		.cells = alloc_pages(cells * sizeof(struct cell)),
	};
}

struct cell *results_cell(const struct results *results, unsigned int t, unsigned int w,
			  unsigned int s)
{
	const struct options *options = results->options;

	return &results->cells[(t * options->workloads.count + w) * options->systems.count + s];
}

const char *outcome_name(enum outcome outcome)
{
	static const char * const names[] = {
		[OUTCOME_OK] = "ok",
		[OUTCOME_WRONG] = "wrong",
		[OUTCOME_CRASHED] = "crashed",
		[OUTCOME_HUNG] = "hung",
		[OUTCOME_ERROR] = "error",
	};

	return names[outcome];
}

void cell_add(struct cell *cell, const struct job *job)
{
	unsigned int i;

	if (job->outcome != OUTCOME_OK) {
		cell->outcome = job->outcome;
		return;
	}
	for (i = cell->runs++; i && cell->rates[i - 1] > job->rate; i--)
		cell->rates[i] = cell->rates[i - 1];
	cell->rates[i] = job->rate;
	cell->commits += job->commits;
	cell->aborts += job->aborts;
	hits_add(&cell->hits, job->hits);
	cell->ns_per_tick = job->ns_per_tick;
	histogram_merge(&cell->latency, &job->latency);
}

static bool cell_valid(const struct cell *cell)
{
	return cell->runs && cell->outcome == OUTCOME_OK;
}

static double cell_rate(const struct cell *cell, unsigned int rank)
{
	return cell_valid(cell) ? cell->rates[rank] / 1e6 : NAN;
}

double cell_median(const struct cell *cell)
{
	return (cell_rate(cell, (cell->runs - 1) / 2) + cell_rate(cell, cell->runs / 2)) / 2;
}

double cell_min(const struct cell *cell)
{
	return cell_rate(cell, 0);
}

double cell_max(const struct cell *cell)
{
	return cell_rate(cell, cell->runs - 1);
}

double cell_aborts(const struct cell *cell)
{
	return cell_valid(cell) ? 100.0 * cell->aborts / (cell->aborts + cell->commits) : NAN;
}

static double cell_per_conflict(const struct cell *cell, uint64_t count)
{
	if (!cell_valid(cell) || !cell->hits.conflicts)
		return NAN;
	return 100.0 * count / cell->hits.conflicts;
}

double cell_false_hits(const struct cell *cell)
{
	return cell_per_conflict(cell, cell->hits.aliased);
}

double cell_false_summary_hits(const struct cell *cell)
{
	return cell_per_conflict(cell, cell->hits.filtered);
}

double cell_p999(const struct cell *cell)
{
	if (!cell_valid(cell))
		return NAN;
	return histogram_tail(&cell->latency, 1000) * cell->ns_per_tick / 1000;
}
