/* SPDX-License-Identifier: MIT */
/* A system is an instance and the environment that it runs in. */
#ifndef BENCH_SYSTEM_H
#define BENCH_SYSTEM_H

#include "instance.h"

#define MAX_SYSTEMS 32

struct system {
	const char *name;
	const char *summary;
	const char *adapter;
	const char *variable;	/* an environment variable to set, if any... */
	const char *value;	/* ...or, if this is NULL, to remove */
	bool on_request;	/* left out of the default run */
	bool replaces_libitm;
	const struct instance *instance;	/* NULL if it is not built in */
};

/* Ends with a NULL name. */
extern struct system systems[MAX_SYSTEMS + 1];

static inline bool system_runs(const struct system *system, const struct workload *workload)
{
	return system->instance->step[workload->structure->id];
}

#endif
