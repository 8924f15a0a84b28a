"""The modulation and coding schemes (MCS) of 3GPP TS 38.214, tables 5.1.3.1-1 to 5.1.3.1-3.

An MCS is a modulation and a code rate, and its rate in bits per channel use is the bits in a symbol
times the code rate. The modems `nr_64qam`, `nr_256qam` and `nr_low_se` have tables 1, 2 and 3. The
last is for low spectral efficiencies. The reserved indices, which have no code rate, are left out.
`modem.mcs_table` turns these numbers into arrays.
"""

# For each modem and each number of bits in a symbol, these are the code rates in 1024ths. The MCS
# index counts them from 0 in the order written, so MCS 10 of `nr_64qam` is 16-QAM at 340/1024.
# fmt: off
CODE_RATES: dict[str, dict[int, tuple[float, ...]]] = {
    "nr_64qam": {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    "nr_256qam": {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    "nr_low_se": {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
}
# fmt: on
