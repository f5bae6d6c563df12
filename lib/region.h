/* SPDX-License-Identifier: MIT */
#ifndef TM_LIB_REGION_H
#define TM_LIB_REGION_H

#include "domain.h"

struct tm_region {
	struct tm_domain domain;
};

#endif /* TM_LIB_REGION_H */
