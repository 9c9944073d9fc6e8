# The whole kernel, which _portable.pyx and _avx2.pyx compile with different flags.

include "bits.pxi"
include "keys.pxi"
include "merge.pxi"
include "order.pxi"
include "basins.pxi"
include "labels.pxi"
include "bar_list.pxi"
include "strips.pxi"
include "duality.pxi"
include "sweep.pxi"
include "euler.pxi"
