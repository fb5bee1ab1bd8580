// The executable polyspline-step, which reads one STEP file for the program. See step.hpp.

#include "step.hpp"

#include <polyspline/io/read_step.hpp>

#include <cstdio>

int main(int argc, char** argv) {
  std::FILE* stream = argc == 2 ? fdopen(cli::StepAnswer::descriptor, "wb") : nullptr;
  if (stream == nullptr) {
    std::fputs("polyspline-step is started by polyspline. Try: polyspline info part.step\n",
               stderr);
    return 2;
  }
  cli::StepAnswer answer;
  try {
    answer.surface = polyspline::read_step(argv[1]);
  } catch (const std::bad_alloc&) {
    answer.is_out_of_memory = true;
  } catch (const std::exception& error) {
    answer.refusal = error.what();
  }
  const bool is_sent = answer.exchange([&](const void* data, std::size_t bytes) {
    return std::fwrite(data, 1, bytes, stream) == bytes;
  });
  return std::fclose(stream) == 0 && is_sent ? 0 : 1;
}
