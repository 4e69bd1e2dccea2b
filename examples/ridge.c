/* A method in C, for problems from `o3val validate --export DIR`. It is the ridge regression of my_method.py.
 *
 * Compile it with `cc -O2 examples/ridge.c -o ridge -lm`, and give it the JSON files in the folders of DIR.
 * For each NN.json it reads NN.samples.txt, and writes NN.result.txt: a value and an error for each energy.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SLICES = 160, SAMPLES = 600, ENERGIES = 8, GRID = 400 };
typedef long double real; /* the matrix below squares the condition number of the problem */

static FILE *open_beside(const char *json, const char *suffix, const char *mode) {
    char name[4096];
    snprintf(name, sizeof name, "%.*s%s", (int)(strlen(json) - strlen(".json")), json, suffix);
    FILE *file = fopen(name, mode);
    if (!file) perror(name), exit(1);
    return file;
}

/* Read the number, or the list of numbers, under a key of the JSON text. Each key has a line of its own. */
static int numbers(const char *text, const char *key, double *values) {
    char *at = strstr(text, key) + strlen(key);
    int count = 0;
    while (*(at += strspn(at, "\": ,[]")) != '\n') values[count++] = strtod(at, &at);
    return count;
}

/* Replace the lower triangle of a matrix by its Cholesky factor L. */
static void factorise(int n, real matrix[][SLICES]) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            for (int k = 0; k < j; k++) matrix[i][j] -= matrix[i][k] * matrix[j][k];
            matrix[i][j] = i == j ? sqrtl(matrix[i][j]) : matrix[i][j] / matrix[j][j];
        }
}

/* Replace a vector by L⁻¹ times it. */
static void whiten(int n, real factor[][SLICES], real *vector) {
    for (int i = 0; i < n; i++) {
        for (int k = 0; k < i; k++) vector[i] -= factor[i][k] * vector[k];
        vector[i] /= factor[i][i];
    }
}

static void answer(const char *json) {
    static char text[8192];
    static double times[SLICES], energies[ENERGIES], samples[SAMPLES][SLICES], omega[GRID], cell[GRID];
    static real basis[GRID][SLICES], total[SLICES][SLICES];
    double period, threshold, width;

    FILE *file = open_beside(json, ".json", "r");
    text[fread(text, 1, sizeof text - 1, file)] = 0;
    fclose(file);
    int slices = numbers(text, "\"times", times), targets = numbers(text, "\"energies", energies);
    numbers(text, "\"period", &period);
    numbers(text, "\"threshold", &threshold);
    numbers(text, "\"width", &width);

    int read = 0;
    file = open_beside(json, ".samples.txt", "r");
    while (read < SAMPLES * slices && fscanf(file, "%lf", &samples[read / slices][read % slices]) == 1) read++;
    fclose(file);
    int count = read / slices;
    real mean[SLICES] = {0};
    for (int s = 0; s < count; s++)
        for (int t = 0; t < slices; t++) mean[t] += samples[s][t] / (real)count;

    /* The assumption: a unit of ln ω holds white noise of about the size that the first slice suggests. */
    double lowest = 0.01 / times[slices - 1], step = log(20 / lowest) / (GRID - 1), flat = 0;
    for (int g = 0; g < GRID; g++) {
        omega[g] = threshold + lowest * exp(g * step);
        cell[g] = (omega[g] - threshold) * step;
        for (int t = 0; t < slices; t++) basis[g][t] = expl(-omega[g] * times[t]) + expl(-omega[g] * (period - times[t]));
        flat += cell[g] * basis[g][0];
    }
    real variance[GRID];
    for (int g = 0; g < GRID; g++) variance[g] = pow(mean[0] / flat, 2) * omega[g] * cell[g];

    /* The covariance of the mean under that assumption: its noise, plus what the density could add. */
    for (int t = 0; t < slices; t++)
        for (int u = 0; u <= t; u++) {
            total[t][u] = 0;
            for (int s = 0; s < count; s++) total[t][u] += (samples[s][t] - mean[t]) * (samples[s][u] - mean[u]);
            total[t][u] /= (real)count * (count - 1);
            for (int g = 0; g < GRID; g++) total[t][u] += variance[g] * basis[g][t] * basis[g][u];
        }
    factorise(slices, total);
    whiten(slices, total, mean);

    /* Each smeared density is normal too, and is conditioned on the data. */
    file = open_beside(json, ".result.txt", "w");
    for (int e = 0; e < targets; e++) {
        real with_data[SLICES] = {0}, value = 0, left = 0;
        for (int g = 0; g < GRID; g++) {
            real kernel = exp(-pow((omega[g] - energies[e]) / width, 2) / 2) / (sqrt(2 * acos(-1)) * width);
            left += variance[g] * kernel * kernel;
            for (int t = 0; t < slices; t++) with_data[t] += variance[g] * kernel * basis[g][t];
        }
        whiten(slices, total, with_data);
        for (int t = 0; t < slices; t++) {
            value += with_data[t] * mean[t];
            left -= with_data[t] * with_data[t];
        }
        fprintf(file, "%.12Lg %.12Lg\n", value, sqrtl(left));
    }
    fclose(file);
}

int main(int count, char **files) {
    for (int i = 1; i < count; i++) answer(files[i]);
    return 0;
}
