/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_FDINFO_H
#define _TM_FDINFO_H

#include <linux/seq_file.h>
#include <linux/tm_layout.h>

void tm_show_fdinfo(struct seq_file *m, struct file *filp);
void tm_counters_add(struct tm_counters *sum, const struct tm_counters *counters);

#endif /* _TM_FDINFO_H */
