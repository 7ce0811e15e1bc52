// A solver in C++, for solver=external: projected subgradient descent on the Lovász extension.
//   g++ -O2 -o descent descent.cpp
//   sfm-bench run solver=external solver.command=./descent
#include <algorithm>
#include <cmath>
#include <iostream>
#include <vector>

using Point = std::vector<double>;

void send(const char* request, const Point& x) {
    std::cout << request;
    for (double entry : x) std::cout << ' ' << entry;
    std::cout << std::endl;  // which flushes; a request that stays in a buffer is never answered
}

// False once the input is closed, which is how the run ends at its budget.
bool receive(Point& numbers) {
    for (double& number : numbers) std::cin >> number;
    return bool(std::cin);
}

int main() {
    std::ios::sync_with_stdio(false);
    std::cout.precision(17);  // every digit of a double
    std::size_t n, seed;      // a randomised method would seed its generator with this
    std::cin >> n >> seed;
    Point x(n), gains(n);
    receive(x);
    for (long k = 1;; ++k) {
        send("subgradient", x);
        if (!receive(gains)) return 0;
        double largest = 0;
        for (double gain : gains) largest = std::max(largest, std::abs(gain));
        if (largest == 0) return 0;
        double step = 1 / (std::sqrt(k) * largest);
        for (std::size_t i = 0; i < n; ++i)
            x[i] = std::min(1.0, std::max(0.0, x[i] - step * gains[i]));
        send("step", x);
    }
}
