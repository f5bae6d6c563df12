// SPDX-License-Identifier: MIT
/* The report for a terminal: systems down, workloads or thread counts across. */
#include <math.h>
#include <string.h>

#include "results.h"

#define NAME_WIDTH	13
#define MIN_WIDTH	7

/* A geometric mean of ratios, over the workloads that have both figures. */
struct mean {
	double log_sum;
	double worst;
	unsigned int count;
};

static double cell_spread(const struct cell *cell)
{
	if (cell->runs < 2)
		return NAN;
	return 100 * (cell_max(cell) - cell_min(cell)) / cell_median(cell);
}

static const struct {
	const char *title;
	double (*figure)(const struct cell *cell);
	bool sparse;	/* shown only for the systems that have a figure */
} metrics[] = {
	{ "median throughput, Mtx/s", .figure = cell_median },
	{ "spread of throughput, (max - min) / median, %", .figure = cell_spread },
	{ "aborts, % of attempts", .figure = cell_aborts },
	{ "false hits, % of conflicts", cell_false_hits, .sparse = true },
	{ "false summary hits, per 100 conflicts", cell_false_summary_hits, .sparse = true },
	{ "p99.9 latency, microseconds", .figure = cell_p999 },
};

static void print_figure(FILE *out, int width, double value)
{
	int decimals = value >= 100 ? 0 : value >= 10 ? 1 : value >= 0.1 ? 2 : value ? 3 : 0;

	if (isnan(value))
		fprintf(out, " %*s", width, "-");
	else
		fprintf(out, " %*.*f", width, decimals, value);
}

static const char *label(const struct results *results)
{
	return results->emulated ? " (emulated)" : "";
}

static int column_width(const struct results *results, unsigned int w)
{
	int width = strlen(results_workload(results, w)->name);

	return width > MIN_WIDTH ? width : MIN_WIDTH;
}

static bool has_row(const struct results *results, unsigned int t, unsigned int m, unsigned int s)
{
	for (unsigned int w = 0; w < results->options->workloads.count; w++)
		if (!isnan(metrics[m].figure(results_cell(results, t, w, s))))
			return true;
	return !metrics[m].sparse;
}

static bool has_table(const struct results *results, unsigned int t, unsigned int m)
{
	if (metrics[m].figure == cell_spread)
		return results->options->repeats > 1;
	for (unsigned int s = 0; s < results->options->systems.count; s++)
		if (has_row(results, t, m, s))
			return true;
	return false;
}

static void print_metric(const struct results *results, FILE *out, unsigned int t, unsigned int m)
{
	const struct options *options = results->options;
	unsigned int threads = options->threads.item[t];

	fprintf(out, "\n%u thread%s: %s%s\n%*s", threads, threads == 1 ? "" : "s",
		metrics[m].title, label(results), NAME_WIDTH, "");
	for (unsigned int w = 0; w < options->workloads.count; w++)
		fprintf(out, " %*s", column_width(results, w), results_workload(results, w)->name);
	fputc('\n', out);

	for (unsigned int s = 0; s < options->systems.count; s++) {
		if (!has_row(results, t, m, s))
			continue;
		fprintf(out, "%-*s", NAME_WIDTH, results_system(results, s)->name);
		for (unsigned int w = 0; w < options->workloads.count; w++) {
			const struct cell *cell = results_cell(results, t, w, s);
			int width = column_width(results, w);

			if (cell->outcome == OUTCOME_OK)
				print_figure(out, width, metrics[m].figure(cell));
			else
				fprintf(out, " %*s", width, outcome_name(cell->outcome));
		}
		fputc('\n', out);
	}
}

/* Compare the first system at @t with system @other_s at @other_t. */
static struct mean compare(const struct results *results, unsigned int t, unsigned int other_t,
			   unsigned int other_s)
{
	struct mean mean = { .worst = NAN };

	for (unsigned int w = 0; w < results->options->workloads.count; w++) {
		double ratio = cell_median(results_cell(results, t, w, 0)) /
			       cell_median(results_cell(results, other_t, w, other_s));

		if (!isfinite(ratio))
			continue;
		mean.log_sum += log(ratio);
		mean.worst = fmin(mean.worst, ratio);
		mean.count++;
	}
	return mean;
}

/* Returns true if the mean leaves out a workload. */
static bool print_mean(const struct results *results, FILE *out, struct mean mean)
{
	bool partial = mean.count && mean.count < results->options->workloads.count;

	print_figure(out, MIN_WIDTH + 1, mean.count ? exp(mean.log_sum / mean.count) : NAN);
	fputc(partial ? '*' : ' ', out);
	print_figure(out, MIN_WIDTH - 2, mean.worst);
	return partial;
}

static void print_ratios(const struct results *results, FILE *out)
{
	const struct choice *threads = &results->options->threads;
	bool partial = false;

	fprintf(out, "\nThroughput of %s over each rival's: geometric mean and worst workload%s\n",
		results_system(results, 0)->name, label(results));
	fprintf(out, "%-*s", NAME_WIDTH, "threads");
	for (unsigned int t = 0; t < threads->count; t++)
		fprintf(out, " %*u  worst", MIN_WIDTH + 1, threads->item[t]);
	fputc('\n', out);

	for (unsigned int s = 1; s < results->options->systems.count; s++) {
		fprintf(out, "%-*s", NAME_WIDTH, results_system(results, s)->name);
		for (unsigned int t = 0; t < threads->count; t++)
			partial |= print_mean(results, out, compare(results, t, t, s));
		fputc('\n', out);
	}

	/* With one thread per CPU as the base, this row shows the cost of preemption. */
	for (unsigned int base = 0; threads->count > 1 && base < threads->count; base++) {
		if (threads->item[base] != results->cpus)
			continue;
		fprintf(out, "itself at %-*u", NAME_WIDTH - 10, results->cpus);
		for (unsigned int t = 0; t < threads->count; t++)
			partial |= print_mean(results, out, compare(results, t, base, 0));
		fputc('\n', out);
	}
	if (partial)
		fputs("* without the workloads that have no figure, or a zero divisor\n", out);
}

void table_write(const struct results *results, FILE *out)
{
	const struct options *options = results->options;

	fprintf(out, "tmbench %s: %u CPUs%s, %u x %g s for each figure\n", TM_VERSION,
		results->cpus, label(results), options->repeats, options->duration);
	for (unsigned int s = 0; s < options->systems.count; s++)
		if (*results->variants[s])
			fprintf(out, "%s runs on %s\n", results_system(results, s)->name,
				results->variants[s]);

	for (unsigned int t = 0; t < options->threads.count; t++)
		for (unsigned int m = 0; m < ARRAY_SIZE(metrics); m++)
			if (has_table(results, t, m))
				print_metric(results, out, t, m);
	if (options->systems.count > 1 || options->threads.count > 1)
		print_ratios(results, out);
}
