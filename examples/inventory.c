/* Records a delivery of one item. A large item number skips the gap after the table of stock, and
 * lands in the table of prices. */
#include <stdio.h>
#include <stdlib.h>

enum { ITEMS = 1000, PRICE = 250 };

static int *new_table(int value)
{
    int *table = malloc(ITEMS * sizeof *table);

    if (table == NULL)
        exit(EXIT_FAILURE);
    for (int i = 0; i < ITEMS; i++)
        table[i] = value;
    return table;
}

static long sum(const int *table)
{
    long total = 0;

    for (int i = 0; i < ITEMS; i++)
        total += table[i];
    return total;
}

int main(int argc, char **argv)
{
    int *stock = new_table(0);
    int *prices = new_table(PRICE);
    int item = argc > 1 ? atoi(argv[1]) : 0;

    stock[item] += 12; /* BUG: the item number is not validated. */
    printf("%ld in stock, prices add up to %ld\n", sum(stock), sum(prices));
    free(prices);
    free(stock);
    return 0;
}
