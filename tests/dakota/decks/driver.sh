#!/bin/sh
# driver.sh FORMULA PARAMETERS RESULTS. It goes by position, as many real drivers do.
exec awk -v formula="$1" '
NR == 1 { n = $1 }
NR > 1 && NR <= n + 1 { x[NR - 1] = $1 }
/ASV_/ { wanted[++asked] = $1 }
function put(value) { if (wanted[++given]) printf "%.16e\n", value }
END {
    if (formula == "echo") for (i = 1; i <= n; i++) put(x[i])
    if (formula == "logs") { put(log(x[2]) * log(x[3])); put(x[1] + log(x[3])) }
    if (formula == "beam") {
        w = x[1]; t = x[2]
        put(w * t)
        put(600 * x[6] / (w * t * t) + 600 * x[5] / (w * w * t) - x[3])
        put(4e6 / (x[4] * w * t) * sqrt((x[6] / t ^ 2) ^ 2 + (x[5] / w ^ 2) ^ 2) - 2.2535)
    }
    if (formula == "margin") put(x[1] * x[3] - x[2])
    if (formula == "parabola") put(2.5 - (x[1] + x[2]) / sqrt(2) + 0.1 * (x[1] - x[2]) ^ 2)
    if (formula == "smooth") put(exp(0.3 * x[1]) * x[2] + x[3] ^ 2)
    if (formula == "power") put((x[1] + x[2]) ^ x[1])
    if (formula == "load") put(x[1] * x[2] + x[3])
}' "$2" > "$3"
