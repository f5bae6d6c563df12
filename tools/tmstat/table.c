// SPDX-License-Identifier: MIT
/* A report as text. */
#include <inttypes.h>

#include "report.h"

#define COMMAND_WIDTH	15

/* As printable ASCII.  Only a name that ends the line keeps its spaces. */
static int print_name(const char *name, bool last)
{
	int len = 0;

	if (!*name)
		return printf("-");
	for (const unsigned char *c = (const unsigned char *)name; *c; c++) {
		if (*c < ' ' || *c > '~' || *c == '\\' || (*c == ' ' && !last))
			len += printf("\\x%02x", *c);
		else
			len += printf("%c", *c);
	}
	return len;
}

static void print_command(const char *command)
{
	int len = print_name(command, false);

	printf("%*s ", len < COMMAND_WIDTH ? COMMAND_WIDTH - len : 0, "");
}

static void print_heading(const char *first, const char *names)
{
	printf("%7s %6s %4s %4s", first, "DOMAIN", "CTX", "ACT");
	for (const struct counter *counter = counters; counter->heading; counter++)
		printf(" %*s", counter->width, counter->heading);
	printf(" %5s %s\n", "FILL", names);
}

static void print_row(const struct row *row, bool of_process)
{
	const struct open_file *file = row->file;

	printf("%7zu %6" PRIu64 " %4zu %4zu", of_process ? (size_t)file->pid : row->nr_processes,
	       file->domain, row->nr_contexts, row->nr_active);
	for (int i = 0; counters[i].heading; i++)
		printf(" %*" PRIu64, counters[i].width, row->counts[i]);
	printf(" %5" PRIu32 " ", file->summary_filled);
	if (of_process)
		print_command(file->command);
	print_name(file->region ?: "", true);
	putchar('\n');
}

static void print_thread(const struct thread *thread)
{
	printf("%d/%d (", thread->ctx->pid, thread->ctx->tid);
	print_name(thread->file->command, false);
	putchar(')');
}

static void print_wait(const struct wait *wait)
{
	const struct context *waiter = wait->waiter.ctx, *owner = wait->owner.ctx;

	print_thread(&wait->waiter);
	printf(" waits to %s 0x%" PRIx64 " in domain %" PRIu64 " for ",
	       waiter->write ? "write" : "read", waiter->address, wait->waiter.file->domain);
	if (!owner) {
		printf("context %" PRIu32 ", not visible\n", waiter->waits_for);
		return;
	}
	print_thread(&wait->owner);
	printf(", %s, %s CPU\n", owner->state, owner->on_cpu ? "on" : "off");
}

void print_table(const struct report *report)
{
	print_heading("PID", "COMMAND         REGION");
	for (size_t i = 0; i < report->nr_processes; i++)
		print_row(&report->processes[i], true);

	if (report->nr_regions) {
		putchar('\n');
		print_heading("PROCS", "REGION");
	}
	for (size_t i = 0; i < report->nr_regions; i++)
		print_row(&report->regions[i], false);

	if (report->nr_waits)
		putchar('\n');
	for (size_t i = 0; i < report->nr_waits; i++)
		print_wait(&report->waits[i]);
}
