# It has no answer where b is below 0.
awk '$1 == "a" { a = $2 } $1 == "b" { b = $2 } END { if (b < 0) exit 3; printf "y = %.17g\n", a + 2 * b }' deck.txt
