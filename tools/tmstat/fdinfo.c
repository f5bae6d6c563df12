// SPDX-License-Identifier: MIT
/* Parsing what the module writes to fdinfo.  Unknown lines and fields are skipped. */
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "sample.h"

const struct counter counters[NR_COUNTERS] = {
	{ "commits", "COMMITS", 10 },
	{ "aborts", "ABORTS", 8 },
	{ "aborts_cycle", "CYCLE", 7 },
	{ "aborts_explicit", "EXPL", 6 },
	{ "aborts_retry", "RETRY", 6 },
	{ "aborts_snapshot", "SNAP", 6 },
	{ "revoked", "REVOKED", 7 },
	{ "stalls", "STALLS", 8 },
	{ "switches", "SWITCHES", 8 },
	{ .name = "migrations" },
	{ .name = "false_hits" },
	{ .name = "summary_hits" },
	{ .name = "summary_false_hits" },
};

/* The kernel writes a space, tab, newline or backslash as \ooo. */
static char *parse_path(const char *text)
{
	char *path = malloc(strlen(text) + 1), *end = path;

	if (!path)
		err(EXIT_FAILURE, "malloc");
	while (*text) {
		if (*text == '\\' && strspn(text + 1, "01234567") >= 3) {
			*end++ = (text[1] - '0') << 6 | (text[2] - '0') << 3 | (text[3] - '0');
			text += 4;
		} else {
			*end++ = *text++;
		}
	}
	*end = '\0';
	return path;
}

static struct context parse_context(char *fields)
{
	struct context ctx = {};

	while (fields) {
		char *value = strsep(&fields, " ");
		const char *key = strsep(&value, "=");
		uint64_t number;

		if (!value)
			continue;
		number = strtoull(value, NULL, 0);
		if (!strcmp(key, "id"))
			ctx.id = number;
		else if (!strcmp(key, "pid"))
			ctx.pid = number;
		else if (!strcmp(key, "tid"))
			ctx.tid = number;
		else if (!strcmp(key, "state"))
			snprintf(ctx.state, sizeof(ctx.state), "%s", value);
		else if (!strcmp(key, "on_cpu"))
			ctx.on_cpu = number;
		else if (!strcmp(key, "waits_for"))
			ctx.waits_for = number;
		else if (!strcmp(key, "address"))
			ctx.address = number;
		else if (!strcmp(key, "write"))
			ctx.write = number;
	}
	return ctx;
}

static void parse_line(struct open_file *file, const char *key, char *value)
{
	if (!strcmp(key, "domain")) {
		file->domain = strtoull(value, NULL, 10);
	} else if (!strcmp(key, "region") && !file->region) {
		file->region = parse_path(value);
	} else if (!strcmp(key, "summary")) {
		file->summary_filled = strtoul(value, &value, 10);
		file->summary_size = *value == '/' ? strtoul(value + 1, NULL, 10) : 0;
	} else if (!strcmp(key, "context")) {
		file->contexts = grow(file->contexts, file->nr_contexts, sizeof(*file->contexts));
		file->contexts[file->nr_contexts++] = parse_context(value);
	}
	for (int i = 0; i < NR_COUNTERS; i++)
		if (!strcmp(key, counters[i].name))
			file->counts[i] = strtoull(value, NULL, 10);
}

bool parse_fdinfo(FILE *fdinfo, struct open_file *file)
{
	bool found = false;
	char *line = NULL;
	size_t size = 0;

	while (getline(&line, &size, fdinfo) > 0) {
		char *colon = strstr(line, ":\t");

		if (!colon || strncmp(line, "tm-", 3) != 0)
			continue;
		line[strcspn(line, "\n")] = '\0';
		*colon = '\0';
		parse_line(file, line + 3, colon + 2);
		found = true;
	}
	free(line);
	return found && !ferror(fdinfo);
}

void free_file(struct open_file *file)
{
	free(file->region);
	free(file->contexts);
}
