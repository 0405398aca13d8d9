/* The former names of print/cutout.h. */
#pragma once

#include "print/cutout.h"

#define CtagWrap CtagCutout
#define ctag_wrap_complete ctag_cutout_complete
#define ctag_wrap_add_to_model ctag_cutout_add_to_model
