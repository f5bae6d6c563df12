/* SPDX-License-Identifier: MIT */
/* Notices other work on the machine, which makes two threads look like one. */
#ifndef BENCH_NOISE_H
#define BENCH_NOISE_H

/* CPU seconds so far. */
struct noise {
	double total;	/* of all CPUs, idle time included */
	double others;	/* used outside this process and its children, or stolen by a host */
};

struct noise noise_read(void);

/* Warn if others have had a share of the CPUs since @start that would bend the figures. */
void noise_report(struct noise start);

#endif
