// SPDX-License-Identifier: MIT
/* Summing files by process and by region, and joining each waiter to its owner. */
#include <stdlib.h>
#include <string.h>

#include "report.h"

static bool same_row(const struct open_file *a, const struct open_file *b)
{
	return a->pid == b->pid && a->domain == b->domain;
}

/* The totals of the process and domain of @file. */
static struct row sum_files(const struct sample *sample, const struct open_file *file)
{
	struct row row = { .file = file, .nr_processes = 1 };

	for (size_t i = 0; i < sample->nr_files; i++) {
		const struct open_file *part = &sample->files[i];

		if (!same_row(part, file))
			continue;
		row.nr_contexts += part->nr_contexts;
		for (size_t j = 0; j < part->nr_contexts; j++)
			row.nr_active += strcmp(part->contexts[j].state, "idle") != 0;
		for (int j = 0; j < NR_COUNTERS; j++)
			row.counts[j] += part->counts[j];
	}
	return row;
}

static struct row process_row(const struct sample *now, const struct sample *before,
			      const struct open_file *file)
{
	struct row row = sum_files(now, file), old = sum_files(before, file);

	/* A file that is closed takes its counts with it. */
	for (int i = 0; i < NR_COUNTERS; i++)
		row.counts[i] = row.counts[i] > old.counts[i] ? row.counts[i] - old.counts[i] : 0;
	return row;
}

static void add_to_region(struct report *report, const struct row *process)
{
	for (size_t i = 0; i < report->nr_regions; i++) {
		struct row *region = &report->regions[i];

		if (region->file->domain != process->file->domain)
			continue;
		region->nr_processes++;
		region->nr_contexts += process->nr_contexts;
		region->nr_active += process->nr_active;
		for (int j = 0; j < NR_COUNTERS; j++)
			region->counts[j] += process->counts[j];
		return;
	}
	report->regions = grow(report->regions, report->nr_regions, sizeof(*process));
	report->regions[report->nr_regions++] = *process;
}

static struct thread find_context(const struct sample *sample, uint64_t domain, uint32_t id)
{
	for (size_t i = 0; i < sample->nr_files; i++) {
		const struct open_file *file = &sample->files[i];

		for (size_t j = 0; file->domain == domain && j < file->nr_contexts; j++)
			if (file->contexts[j].id == id)
				return (struct thread){ file, &file->contexts[j] };
	}
	return (struct thread){};
}

static void add_waits(struct report *report, const struct sample *sample,
		      const struct open_file *file, pid_t pid)
{
	for (size_t i = 0; i < file->nr_contexts; i++) {
		const struct context *ctx = &file->contexts[i];
		struct wait wait = { .waiter = { file, ctx } };

		if (!ctx->waits_for)
			continue;
		wait.owner = find_context(sample, file->domain, ctx->waits_for);
		if (pid && file->pid != pid && !(wait.owner.file && wait.owner.file->pid == pid))
			continue;
		report->waits = grow(report->waits, report->nr_waits, sizeof(wait));
		report->waits[report->nr_waits++] = wait;
	}
}

static bool is_member(const struct sample *sample, pid_t pid, uint64_t domain)
{
	for (size_t i = 0; i < sample->nr_files; i++)
		if (sample->files[i].pid == pid && sample->files[i].domain == domain)
			return true;
	return false;
}

struct report make_report(const struct sample *now, const struct sample *before, pid_t pid)
{
	struct report report = {};

	for (size_t i = 0; i < now->nr_files; i++) {
		const struct open_file *file = &now->files[i];
		struct row row;

		add_waits(&report, now, file, pid);
		if (i && same_row(file, file - 1))
			continue;
		row = process_row(now, before, file);
		if (file->region && (!pid || is_member(now, pid, file->domain)))
			add_to_region(&report, &row);
		if (pid && file->pid != pid)
			continue;
		report.processes = grow(report.processes, report.nr_processes, sizeof(row));
		report.processes[report.nr_processes++] = row;
	}
	return report;
}

void free_report(struct report *report)
{
	free(report->processes);
	free(report->regions);
	free(report->waits);
}
