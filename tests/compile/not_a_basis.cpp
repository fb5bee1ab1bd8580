// A space over a basis without `degree` and `tabulate`. It must not compile.
#include <polyspline/space/space.hpp>

namespace ps = polyspline;

struct Incomplete {
  static constexpr int dimension = 2;
  static constexpr ps::Domain domain = ps::Domain::reference;
  [[nodiscard]] ps::Index size() const;
};

struct Policy : ps::Q1 {
  static Incomplete make(const ps::Cell<2>& cell);
};

ps::Index unknowns(const ps::Mesh<2>& mesh) {
  return ps::Space<2, ps::Elements<Policy>>(mesh).size();
}
