/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_MAP_H
#define _TM_MAP_H

#include "device.h"

void tm_map_describe(struct tm_setup_args *args, u64 log_size);
int tm_mmap(struct file *filp, struct vm_area_struct *vma);

#endif /* _TM_MAP_H */
