// Each mistake must get one error, with the words that stand above it.
#include <polyspline/assembly/assemble.hpp>
#include <polyspline/assembly/terms.hpp>
#include <polyspline/field/integrate.hpp>

namespace ps = polyspline;

struct WithoutMake {
  static constexpr std::string_view name = "unfinished";
};

void mistakes(const ps::Mesh<2>& mesh, const ps::Space<2>& space, const ps::Field<2>& field) {
  // Says: an integrand is called as (u, v, x, coefficients...)
  static_cast<void>(ps::assemble(space, [](auto u, auto v) { return u * v; }).size());
  // Says: write vector_form(integrand)
  ps::coupling(space, space, [](auto u, auto v, auto /*x*/) { return div(u) * v; });
  // Says: a linear integrand on faces is called as (v, x, n, coefficients...)
  ps::load_vector(space, "all", [](auto v, auto /*x*/) { return v; });
  // Says: what is integrated is called as (u, x, coefficients...)
  ps::integrate(field, [](auto u) { return u; });
  // Says: a function of position is called as f(const Point<Dim>& x)
  ps::source([](double x, double y) { return x * y; });
  // Says: each Policy has the static members
  const ps::Space<2, ps::Elements<WithoutMake>> unfinished(mesh);
}
