// SPDX-License-Identifier: MIT
/* The report as a self-contained gnuplot script, which draws one SVG file per metric. */
#include <err.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "results.h"

#define SCRIPT		"charts.gp"
#define PANEL_COLUMNS	3
#define NOT_INSTALLED	127

static const struct chart {
	const char *name;
	const char *title;
	double (*figure)(const struct cell *cell);
	bool logarithmic;
} charts[] = {
	{ "throughput", "Median throughput, Mtx/s", cell_median, false },
	{ "aborts", "Aborts, % of attempts", cell_aborts, false },
	{ "latency", "p99.9 latency, microseconds", cell_p999, true },
};

static const char * const colours[] = {
	"#000000", "#e6194b", "#f58231", "#9a6324", "#4363d8", "#42d4f4", "#3cb44b",
	"#808000", "#469990", "#911eb4", "#f032e6", "#a9a9a9", "#800000",
};

static void print_line_style(const struct results *results, FILE *out, unsigned int s)
{
	fprintf(out, " with linespoints lw %d pt %u ps 0.6 lc rgb '%s' title '%s'%s\n",
		s ? 1 : 3, s + 1, colours[s % ARRAY_SIZE(colours)],
		results_system(results, s)->name,
		s + 1 < results->options->systems.count ? ", \\" : "");
}

static void print_panel(const struct results *results, FILE *out, const struct chart *chart,
			unsigned int w)
{
	const struct options *options = results->options;
	double low = INFINITY, high = 0;

	fputs("$data << END\n", out);
	for (unsigned int t = 0; t < options->threads.count; t++) {
		fprintf(out, "%u", options->threads.item[t]);
		for (unsigned int s = 0; s < options->systems.count; s++) {
			double value = chart->figure(results_cell(results, t, w, s));

			low = fmin(low, value);
			high = fmax(high, value);
			fprintf(out, " %g", value);
		}
		fputc('\n', out);
	}
	fprintf(out, "END\nset title '%s'\n", results_workload(results, w)->name);
	/* An explicit range, because gnuplot cannot scale a panel that has no figures. */
	fprintf(out, "set yrange [%g:%g]\nplot \\\n",
		chart->logarithmic ? (high ? low / 2 : 0.1) : 0,
		high ? high * (chart->logarithmic ? 2 : 1.1) : 1);
	for (unsigned int s = 0; s < options->systems.count; s++) {
		fprintf(out, "\t$data using 0:%u:xtic(1)", s + 2);
		print_line_style(results, out, s);
	}
}

static void print_legend(const struct results *results, FILE *out)
{
	fputs("unset title; unset border; unset tics; unset xlabel\n", out);
	fputs("set key center maxrows 8\nplot \\\n", out);
	for (unsigned int s = 0; s < results->options->systems.count; s++) {
		fputs("\tNaN", out);
		print_line_style(results, out, s);
	}
}

static void print_chart(const struct results *results, FILE *out, const struct chart *chart)
{
	const struct options *options = results->options;
	unsigned int rows = options->workloads.count / PANEL_COLUMNS + 1;

	fprintf(out, "reset\nset terminal svg noenhanced size %d,%u background 'white'\n",
		PANEL_COLUMNS * 400, rows * 300);
	fprintf(out, "set output '%s.svg'\n", chart->name);
	fprintf(out, "set multiplot layout %u,%d title '%s, on %u CPUs%s'\n", rows, PANEL_COLUMNS,
		chart->title, results->cpus, results->emulated ? " (emulated)" : "");
	fprintf(out, "unset key\nset grid ytics\nset xlabel 'threads'\nset xrange [-0.2:%g]\n",
		options->threads.count - 0.8);
	if (chart->logarithmic)
		fputs("set logscale y\n", out);
	for (unsigned int w = 0; w < options->workloads.count; w++)
		print_panel(results, out, chart, w);
	print_legend(results, out);
	fputs("unset multiplot\n", out);
}

FILE *charts_open(const char *dir)
{
	FILE *script;
	char *path;

	if ((mkdir(dir, 0777) && errno != EEXIST) || asprintf(&path, "%s/" SCRIPT, dir) < 0)
		err(EXIT_FAILURE, "cannot create %s", dir);
	script = fopen(path, "we");
	if (!script)
		err(EXIT_FAILURE, "cannot write %s", path);
	free(path);
	return script;
}

void charts_write(const struct results *results, FILE *script)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(charts); i++)
		print_chart(results, script, &charts[i]);
}

bool charts_draw(const char *dir)
{
	pid_t pid = fork();
	int status;

	if (!pid) {
		if (chdir(dir))
			_exit(EXIT_FAILURE);
		execlp("gnuplot", "gnuplot", SCRIPT, NULL);
		_exit(NOT_INSTALLED);
	}
	if (pid < 0 || waitpid(pid, &status, 0) < 0)
		err(EXIT_FAILURE, "cannot run gnuplot");

	if (WIFEXITED(status) && WEXITSTATUS(status) == NOT_INSTALLED) {
		warnx("gnuplot is not installed; it draws the charts from %s/" SCRIPT, dir);
		return true;
	}
	if (status)
		warnx("gnuplot failed on %s/" SCRIPT, dir);
	return !status;
}
