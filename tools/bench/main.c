// SPDX-License-Identifier: MIT
/* tmbench: runs every chosen combination in turn, then reports. */
#include <err.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "costs.h"
#include "noise.h"
#include "progress.h"
#include "regions/report.h"
#include "results.h"
#include "scaling/scaling.h"

#define PROBE_TIMEOUT 30

static bool is_inside(const char *path, const char *dir)
{
	char *real_dir = realpath(dir, NULL), *parent = realpath(dirname(strdupa(path)), NULL);
	bool inside = real_dir && parent && !strcmp(real_dir, parent);

	free(real_dir);
	free(parent);
	return inside;
}

/* Find out at once, and not minutes later, that a system cannot start. */
static void probe_systems(struct results *results)
{
	const struct options *options = results->options;

	for (unsigned int s = 0; s < options->systems.count; s++) {
		const struct system *system = results_system(results, s);
		struct job job = { .system = options->systems.item[s], .threads = 1 };

		job_spawn(&job, PROBE_TIMEOUT, options->itm_dir);
		if (job.outcome != OUTCOME_OK)
			errx(EXIT_FAILURE, "%s is not available: %s", system->name, job.message);
		/* The dynamic linker falls back to GCC's library without a word. */
		if (system->replaces_libitm && !is_inside(job.message, options->itm_dir))
			errx(EXIT_FAILURE, "%s is not available: no usable libitm.so.1 in %s",
			     system->name, options->itm_dir);
		results->variants[s] = strdup(job.message);
		if (!results->variants[s])
			err(EXIT_FAILURE, "strdup");
	}
}

static unsigned int count_runs(const struct results *results)
{
	const struct options *options = results->options;
	unsigned int pairs = 0;

	for (unsigned int w = 0; w < options->workloads.count; w++)
		for (unsigned int s = 0; s < options->systems.count; s++)
			pairs += system_runs(results_system(results, s),
					     results_workload(results, w));
	return pairs * options->threads.count * options->repeats;
}

/*
 * Run the systems back to back, so that they meet the same noise, and start
 * with a different one in each repeat. Returns false if a run failed.
 */
static bool run_systems(struct results *results, struct progress *progress, unsigned int repeat,
			unsigned int t, unsigned int w)
{
	const struct options *options = results->options;
	bool passed = true;

	for (unsigned int i = 0; i < options->systems.count; i++) {
		unsigned int s = (i + repeat) % options->systems.count;
		struct cell *cell = results_cell(results, t, w, s);
		struct job job = {
			.system = options->systems.item[s],
			.workload = options->workloads.item[w],
			.threads = options->threads.item[t],
			.sample = options->sample,
			.seed = repeat,
			.duration = options->duration,
		};

		if (!system_runs(&systems[job.system], &workloads[job.workload]))
			continue;
		progress_show(progress, &job);
		if (cell->outcome != OUTCOME_OK)
			continue;

		job_spawn(&job, options->timeout, options->itm_dir);
		cell_add(cell, &job);
		if (job.outcome != OUTCOME_OK) {
			progress_clear(progress);
			warnx("%s on %s, %u threads: %s: %s", workloads[job.workload].name,
			      systems[job.system].name, job.threads, outcome_name(job.outcome),
			      job.message);
			passed = false;
		}
	}
	return passed;
}

static bool run_all(struct results *results)
{
	const struct options *options = results->options;
	struct progress progress = { .quiet = options->quiet, .total = count_runs(results) };
	bool passed = true;

	if (!progress.total)
		errx(EXIT_USAGE, "none of these systems applies to these workloads");
	for (unsigned int repeat = 0; repeat < options->repeats; repeat++)
		for (unsigned int t = 0; t < options->threads.count; t++)
			for (unsigned int w = 0; w < options->workloads.count; w++)
				passed &= run_systems(results, &progress, repeat, t, w);
	progress_clear(&progress);
	return passed;
}

static FILE *open_csv(const char *path)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "we") : stdout;

	if (!file)
		err(EXIT_FAILURE, "cannot write %s", path);
	return file;
}

static void flush_report(FILE *file, const char *name)
{
	if (fflush(file) || ferror(file))
		err(EXIT_FAILURE, "cannot write %s", name);
}

int main(int argc, char **argv)
{
	FILE *csv = NULL, *script = NULL;
	struct options options;
	struct results results;
	struct noise noise;
	bool passed;

	if (argc == 2 && !strcmp(argv[1], JOB_ARGUMENT))
		return job_main();

	options_parse(&options, argc, argv);
	if (options.costs) {
		costs_report();
		flush_report(stdout, "the costs");
		return EXIT_SUCCESS;
	}
	if (options.scaling.count) {
		scaling_report(&options);
		return EXIT_SUCCESS;
	}
	if (options.regions) {
		regions_report(&options);
		flush_report(stdout, "the report");
		return EXIT_SUCCESS;
	}

	results_init(&results, &options);
	probe_systems(&results);
	if (options.charts)
		script = charts_open(options.charts);
	if (options.csv)
		csv = open_csv(options.csv);

	noise = noise_read();
	passed = run_all(&results);

	if (csv != stdout) {
		table_write(&results, stdout);
		flush_report(stdout, "the tables");
	}
	noise_report(noise);
	if (csv) {
		csv_write(&results, csv);
		flush_report(csv, options.csv);
	}
	if (script) {
		charts_write(&results, script);
		flush_report(script, options.charts);
		passed &= charts_draw(options.charts);
	}
	return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
