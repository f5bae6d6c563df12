// SPDX-License-Identifier: MIT
/* A report as one line of JSON, all in printable ASCII. */
#include <inttypes.h>

#include "report.h"

#define REPLACEMENT	0xfffd

/* Consume a character of UTF-8, or else one byte, which gives REPLACEMENT. */
static uint32_t next_character(const unsigned char **text)
{
	static const uint32_t least[] = { 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (*text)++;
	uint32_t code = bytes[0];
	int more;

	if (code < 0x80)
		return code;
	if (code < 0xc0 || code >= 0xf8)
		return REPLACEMENT;
	more = 1 + (code >= 0xe0) + (code >= 0xf0);
	code &= 0x3f >> more;
	for (int i = 1; i <= more; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return REPLACEMENT;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	if (code < least[more] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
		return REPLACEMENT;
	*text += more;
	return code;
}

static void print_string(const char *key, const char *value)
{
	const unsigned char *text = (const unsigned char *)value;

	printf(",\"%s\":%s", key, value ? "\"" : "null");
	if (!value)
		return;
	while (*text) {
		uint32_t code = next_character(&text);

		if (code == '"' || code == '\\')
			printf("\\%c", (int)code);
		else if (code >= ' ' && code <= '~')
			putchar(code);
		else if (code < 0x10000)
			printf("\\u%04x", code);
		else
			printf("\\u%04x\\u%04x", 0xd800 + ((code - 0x10000) >> 10),
			       0xdc00 + (code & 0x3ff));
	}
	putchar('"');
}

static void print_row(const struct row *row, bool of_process)
{
	const struct open_file *file = row->file;

	if (of_process) {
		printf("{\"pid\":%d", file->pid);
		print_string("command", file->command);
	} else {
		printf("{\"processes\":%zu", row->nr_processes);
	}
	printf(",\"domain\":%" PRIu64, file->domain);
	print_string("region", file->region);
	printf(",\"contexts\":%zu,\"active\":%zu", row->nr_contexts, row->nr_active);
	for (int i = 0; i < NR_COUNTERS; i++)
		printf(",\"%s\":%" PRIu64, counters[i].name, row->counts[i]);
	printf(",\"summary_filled\":%" PRIu32 ",\"summary_size\":%" PRIu32 "}",
	       file->summary_filled, file->summary_size);
}

static void print_rows(const char *key, const struct row *rows, size_t len, bool of_process)
{
	printf(",\"%s\":[", key);
	for (size_t i = 0; i < len; i++) {
		if (i)
			putchar(',');
		print_row(&rows[i], of_process);
	}
	putchar(']');
}

static void print_thread(const char *key, uint32_t id, const struct thread *thread)
{
	const struct context *ctx = thread->ctx;

	printf(",\"%s\":{\"context\":%" PRIu32, key, id);
	if (ctx) {
		printf(",\"pid\":%d,\"tid\":%d", ctx->pid, ctx->tid);
		print_string("command", thread->file->command);
		print_string("state", ctx->state);
		printf(",\"on_cpu\":%s", ctx->on_cpu ? "true" : "false");
	}
	putchar('}');
}

static void print_wait(const struct wait *wait)
{
	const struct context *waiter = wait->waiter.ctx;

	printf("{\"domain\":%" PRIu64 ",\"address\":\"0x%" PRIx64 "\",\"write\":%s",
	       wait->waiter.file->domain, waiter->address, waiter->write ? "true" : "false");
	print_thread("waiter", waiter->id, &wait->waiter);
	print_thread("owner", waiter->waits_for, &wait->owner);
	putchar('}');
}

void print_json(const struct report *report)
{
	if (report->interval > 0)
		printf("{\"interval\":%.6f", report->interval);
	else
		printf("{\"interval\":null");
	print_rows("processes", report->processes, report->nr_processes, true);
	print_rows("regions", report->regions, report->nr_regions, false);
	printf(",\"waits\":[");
	for (size_t i = 0; i < report->nr_waits; i++) {
		if (i)
			putchar(',');
		print_wait(&report->waits[i]);
	}
	puts("]}");
}
