/* Assesses each (settings, estimate) record on standard input, and writes its risk record to standard output. */
#include <stdio.h>
#include <stdlib.h>

#include "colamon.h"

int main(void)
{
    colamon_settings settings;
    colamon_estimate estimate;
    colamon_risk risk;

    while (fread(&settings, sizeof settings, 1, stdin) && fread(&estimate, sizeof estimate, 1, stdin)) {
        int64_t bytes = colamon_workspace_bytes(&settings);
        void *workspace = malloc((size_t)bytes);

        colamon_assess(&settings, &estimate, workspace, bytes, &risk);
        free(workspace);
        if (!fwrite(&risk, sizeof risk, 1, stdout))
            return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
