#pragma once

namespace kinsplit {

// target += factor * source
void add_multiple(double* target, const double* source, double factor, int size);

// The least of price - factor * row, and the first place that has it.
double least_difference(const double* price, const double* row, double factor, int size);
int place_of_difference(const double* price, const double* row, double factor, int size,
                        double value);

}  // namespace kinsplit
