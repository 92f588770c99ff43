/* The NumPy baseline's work as a plain C loop, laid out so that the compiler vectorises it.
 * rows: (steps, 3, 6). samples: (6, count). waiting: each sample's weight, which becomes zero at its first contact. */
void kpc_wpc(long steps, long count, double radius, const double *restrict rows, const double *restrict samples,
             const double *restrict weights, double *restrict waiting, double *restrict kpc, double *restrict wpc)
{
    double total = 0.0;
    for (long step = 0; step < steps; step++, rows += 18) {
        double now = 0.0, fresh = 0.0;
        for (long i = 0; i < count; i++) {
            double x = 0.0, y = 0.0, z = 0.0;
            for (int k = 0; k < 6; k++) {
                x += rows[k] * samples[k * count + i];
                y += rows[6 + k] * samples[k * count + i];
                z += rows[12 + k] * samples[k * count + i];
            }
            double inside = x * x + y * y + z * z <= radius * radius ? 1.0 : 0.0;
            now += inside * weights[i];
            fresh += inside * waiting[i];
            waiting[i] -= inside * waiting[i];
        }
        kpc[step] = now;
        wpc[step] = total += fresh;
    }
}
