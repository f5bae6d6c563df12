// SPDX-License-Identifier: MIT
/* The report as CSV: one row per workload, system and thread count. */
#include <math.h>

#include "results.h"

static void print_field(FILE *out, double value)
{
	fputc(',', out);
	if (!isnan(value))
		fprintf(out, "%.6g", value);
}

static void print_quoted(FILE *out, const char *text)
{
	fputs(",\"", out);
	for (; *text; text++) {
		if (*text == '"')
			fputc('"', out);
		fputc(*text, out);
	}
	fputc('"', out);
}

static void print_row(const struct results *results, FILE *out, unsigned int t, unsigned int w,
		      unsigned int s)
{
	const struct cell *cell = results_cell(results, t, w, s);

	if (!system_runs(results_system(results, s), results_workload(results, w)))
		return;
	fprintf(out, "%s,%s,%u,%s,%u", results_workload(results, w)->name,
		results_system(results, s)->name, results->options->threads.item[t],
		outcome_name(cell->outcome), cell->runs);
	print_field(out, cell_median(cell));
	print_field(out, cell_min(cell));
	print_field(out, cell_max(cell));
	print_field(out, cell_aborts(cell));
	print_field(out, cell_p999(cell));
	fprintf(out, ",%u,%s", results->cpus, results->emulated ? "emulated" : "native");
	print_quoted(out, results->variants[s]);
	print_field(out, cell->hits.conflicts ? (double)cell->hits.conflicts : NAN);
	print_field(out, cell_false_hits(cell));
	print_field(out, cell_false_summary_hits(cell));
	fputc('\n', out);
}

void csv_write(const struct results *results, FILE *out)
{
	const struct options *options = results->options;

	fputs("workload,system,threads,outcome,runs,median_mtx_s,min_mtx_s,max_mtx_s,", out);
	fputs("abort_percent,p999_us,cpus,machine,variant,", out);
	fputs("conflicts,false_hit_percent,false_summary_hit_percent\n", out);
	for (unsigned int w = 0; w < options->workloads.count; w++)
		for (unsigned int s = 0; s < options->systems.count; s++)
			for (unsigned int t = 0; t < options->threads.count; t++)
				print_row(results, out, t, w, s);
}
