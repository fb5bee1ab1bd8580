#include <polyspline/analysis/energy.hpp>
#include <polyspline/analysis/modes.hpp>
#include <polyspline/analysis/neo_hookean.hpp>
#include <polyspline/analysis/newton.hpp>
#include <polyspline/analysis/time_stepper.hpp>

#include "../support/solutions.hpp"

#include <numbers>
#include <random>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

constexpr double pi_squared = std::numbers::pi * std::numbers::pi;

TimeStepper<2> finished(TimeStepper<2> stepper) {
  while (stepper.advance()) {
  }
  return stepper;
}

} // namespace

TEST_CASE("a membrane has each eigenvalue as often as it occurs, with every solver") {
  const Space<2> space(hybrid_grid<2>(12));
  for (const Solver solver : {Solver::automatic, Solver::sparselu, Solver::cg}) {
    // The reaction makes the three lowest negative.
    const auto system = assemble(space, Diffusion{.reaction = -60}, dirichlet("all", 0));
    const auto spectrum = modes(system, Mass{.density = 2}, {6, {.solver = solver}});
    const std::array sums_of_squares{2, 5, 5, 8, 10, 10};
    for (int i = 0; i < 6; ++i) {
      CHECK(2 * spectrum.modes[i].eigenvalue + 60 ==
            doctest::Approx(sums_of_squares[i] * pi_squared).epsilon(3e-3));
    }
    CHECK((spectrum.report.name == "cg") ==
          (solver == Solver::cg || (!has_cholmod && solver == Solver::automatic)));
    CHECK(spectrum.mass == doctest::Approx(2).epsilon(1e-6));
    CHECK(spectrum.modes[0].effective_mass[0] ==
          doctest::Approx(128 / (pi_squared * pi_squared)).epsilon(1e-3));
    CHECK(spectrum.modes[0].shape({0.5, 0.5}) == doctest::Approx(std::sqrt(2)).epsilon(2e-3));
  }
}

TEST_CASE("all modes of one cell are found, and no more") {
  const auto system = assemble(Space<2, PolyQ1>(grid<2>(1)), Diffusion{});
  const std::array<double, 4> exact{0, 12, 12, 24};
  for (int count = 1; count <= 4; ++count) {
    CHECK(modes(system, Mass{}, {.count = count}).modes.back().eigenvalue ==
          doctest::Approx(exact[count - 1]).epsilon(1e-10));
  }
  CHECK_REFUSED("4 free unknowns", modes(system, Mass{}, {.count = 5}));
  CHECK_REFUSED("the density", modes(system, Mass{.density = 0}, {.count = 1}));
}

TEST_CASE("a free body has its rigid motions first, in any units") {
  for (const double young : {1e-9, 2e11}) {
    const auto system = assemble(Space<2>(hybrid_grid<2>(8)), Elasticity{.young = young});
    const auto spectrum = modes(system, VectorMass{}, {.count = 8});
    double moving = 0;
    for (int i = 0; i < 3; ++i) {
      CHECK(std::abs(spectrum.modes[i].eigenvalue) < 1e-9 * young);
      moving += spectrum.modes[i].effective_mass[1];
    }
    CHECK(moving == doctest::Approx(1).epsilon(1e-6));
    CHECK(spectrum.modes[3].eigenvalue > young);
    // Without lateral contraction, a wave along either axis is a mode, and so is Lame's.
    CHECK(std::ranges::count_if(spectrum.modes, [&](const Mode<2, 2>& mode) {
            return std::abs(mode.eigenvalue / (young * pi_squared) - 1) < 1e-3;
          }) >= 2);
  }
}

TEST_CASE("the block method finds the modes that a factorisation does, under any supports") {
  const Space<2> space(hybrid_grid<2>(12));
  const Elasticity steel{.young = 2e11, .poisson_ratio = 0.3};
  const std::vector<std::vector<Condition>> supports{
      {}, {dirichlet("xmin", 0)}, {periodic("xmin", "xmax"), slide("ymin")}};
  for (const std::vector<Condition>& conditions : supports) {
    const auto system = assemble(space, steel, conditions);
    const VectorMass mass{.density = 7850};
    const auto direct = modes(system, mass, {7, {.solver = Solver::sparselu}});
    const auto block = modes(system, mass, {7, {.solver = Solver::cg}});
    CHECK(block.report.name == "cg");
    CHECK(block.report.iterations < 300); // A step takes one cycle for each vector.
    CHECK(block.mass == doctest::Approx(direct.mass).epsilon(1e-10));
    for (int i = 0; i < 7; ++i) {
      CHECK(std::abs(block.modes[i].eigenvalue - direct.modes[i].eigenvalue) <
            1e-9 * direct.modes[6].eigenvalue);
    }
    if (conditions.size() == 1) { // Only these eigenvalues are all simple.
      const Eigen::VectorXd& shape = direct.modes[6].shape.unknowns();
      CHECK((block.modes[6].shape.unknowns() - shape).norm() < 1e-4 * shape.norm());
    }
  }
}

TEST_CASE("the block method finds all four waves of each length on a torus") {
  const auto system = assemble(Space<2>(grid<2>(24)), Diffusion{}, periodic("xmin", "xmax"),
                               periodic("ymin", "ymax"));
  const auto spectrum = modes(system, Mass{}, {10, {.solver = Solver::cg}});
  CHECK(spectrum.report.name == "cg");
  const std::array sums_of_squares{0, 1, 1, 1, 1, 2, 2, 2, 2, 4};
  for (int i = 0; i < 10; ++i) {
    CHECK(spectrum.modes[i].eigenvalue ==
          doctest::Approx(4 * pi_squared * sums_of_squares[i]).epsilon(2e-4));
  }
}

TEST_CASE("the block method gives way to a factorisation below its shift, and says so") {
  // With du/dn = 5 u on one side, exp(-5 x) is nearly a mode.
  const auto system = assemble(Space<2>(grid<2>(24)), Diffusion{}, robin("xmin", -5, 0));
  const auto spectrum = modes(system, Mass{}, {1, {.solver = Solver::cg}});
  CHECK(spectrum.modes[0].eigenvalue == doctest::Approx(-25).epsilon(1e-3));
  CHECK(spectrum.report.warnings.at(0).starts_with("A direct solver was used"));
}

TEST_CASE("the block method is not fooled by a shift that dwarfs the eigenvalues") {
  const auto k = [](const Point<2>& x) { return x[0] < 0.5 ? 1e14 : 1.0; };
  const auto system =
      assemble(Space<2>(grid<2>(16)), Diffusion{.conductivity = k}, dirichlet("all", 0));
  CHECK(modes(system, Mass{}, {1, {.solver = Solver::cg}}).modes[0].eigenvalue ==
        doctest::Approx(5 * pi_squared).epsilon(1e-3));
}

TEST_CASE("the block method converges when only rigid motions are wanted") {
  const Space<2> space(hybrid_grid<2>(12));
  const ModeOptions one{1, {.solver = Solver::cg}};
  const auto constant = modes(assemble(space, Diffusion{}), Mass{}, one);
  CHECK(constant.report.name == "cg");
  CHECK(constant.modes[0].eigenvalue == 0);
  const auto motion = modes(assemble(space, Elasticity{}), VectorMass{}, one);
  CHECK(motion.report.name == "cg");
  CHECK(motion.modes[0].eigenvalue == 0);
}

TEST_CASE("clamped rubber has the lowest eigenvalue of the Stokes problem, however warm it is") {
  const Elasticity material{.young = 2.9998, .poisson_ratio = 0.4999}; // Its shear modulus is 1.
  Elasticity warm = material;
  warm.expansion = 0.1;
  warm.temperature = [](const Point<2>& x) { return x[0]; };
  for (const Elasticity& form : {material, warm}) {
    const auto system = assemble(Space<2>(grid<2>(8)), form, dirichlet("all", 0));
    const auto spectrum = modes(system, VectorMass{}, {.count = 1});
    CHECK(spectrum.report.mixed);
    CHECK(spectrum.modes[0].eigenvalue == doctest::Approx(52.3447).epsilon(2e-3));
  }
}

TEST_CASE("equal steps converge at fourth order, and at second under moving walls") {
  const Space<2> space(grid<2>(3));
  const auto decay = assemble(space, Diffusion{.reaction = 2});
  const auto decay_error = [&](int steps) {
    const auto stepper = finished(TimeStepper(decay, Mass{.density = 2}, 1, {.steps = steps}));
    return std::abs(stepper.field()({0.3, 0.4}) - std::exp(-1));
  };
  CHECK(decay_error(4) / decay_error(8) == doctest::Approx(16).epsilon(0.1));

  const auto exact_at = [](double t) {
    return Function([t](const Point<2>& x) { return x[0] * x[0] * std::cos(3 * t); });
  };
  const auto data_at = [&](double t) {
    const auto f = [t](const Point<2>& x) {
      return -3 * x[0] * x[0] * std::sin(3 * t) - 2 * std::cos(3 * t);
    };
    return std::vector{source(f), dirichlet("all", exact_at(t))};
  };
  const auto system = assemble(space, Diffusion{}, data_at(0));
  const auto error = [&](int steps) {
    const auto stepper =
        finished(TimeStepper(system, Mass{}, exact_at(0), {.steps = steps}, data_at));
    return errors(stepper.field(), exact_at(1)).l2;
  };
  CHECK(error(20) < 1e-4);
  CHECK(error(10) / error(20) > 4);
}

TEST_CASE("adaptive steps find a switch wherever it falls, and stop at a pole") {
  const auto system = assemble(Space<2>(grid<2>(2)), Diffusion{});
  std::mt19937 random(1);
  for (int trial = 0; trial < 5; ++trial) {
    const double off = std::uniform_real_distribution(0.1, 0.9)(random);
    const auto heater = [off](double t) { return std::vector{source(t < off ? 1 : 0)}; };
    const auto stepper = finished(TimeStepper(system, Mass{}, 0, {}, heater));
    CHECK(stepper.time() == 1);
    CHECK(std::abs(stepper.field()({0.5, 0.5}) / off - 1) < 1e-3);
  }
  const auto pole = [](double t) { return std::vector{source(std::pow(t - 0.3, -2))}; };
  CHECK_THROWS_WITH_AS(finished(TimeStepper(system, Mass{}, 0, {}, pole)),
                       doctest::Contains("after the time 0.3"), ComputationError);
}

TEST_CASE("the reactions of a step supply the heat that is stored") {
  const auto system = assemble(Space<2>(grid<2>(4)), Diffusion{}, dirichlet("xmin", 0));
  const auto ramp = [](double t) { return std::vector{dirichlet("xmin", t)}; };
  const auto stepper = finished(TimeStepper(system, Mass{.density = 3}, 0, {.end = 40}, ramp));
  CHECK(stepper.field().reaction("xmin") == doctest::Approx(3).epsilon(1e-6));
}

TEST_CASE_TEMPLATE("the neo-Hookean tangent agrees with finite differences", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  constexpr double step = 1e-6;
  const Law<dim, dim> material = neo_hookean<dim>({.plane = Plane::stress});
  std::mt19937 random(2);
  std::uniform_real_distribution uniform(-0.25, 0.25);
  for (int trial = 0; trial < 20; ++trial) {
    const std::array moduli{2.0, 0.2 + uniform(random)};
    detail::FieldJet<dim> jet{Point<dim>::Zero(), Tensor<dim>::Zero()};
    std::generate_n(jet.derivative.data(), dim * dim, [&] { return uniform(random); });
    const auto respond = [&](int entry, double change) {
      detail::FieldJet<dim> changed = jet;
      changed.derivative(entry / dim, entry % dim) += change;
      return material.respond(changed, jet.value, moduli.data());
    };
    for (int entry = 0; entry < dim * dim; ++entry) {
      const auto above = respond(entry, step);
      const auto below = respond(entry, -step);
      const auto here = respond(entry, 0);
      for (std::size_t k = 0; k < here.size(); ++k) {
        const double slope = here[k].slopes[entry / dim * (dim + 1) + entry % dim + 1];
        CHECK(std::abs(slope - (above[k].value - below[k].value) / (2 * step)) < 1e-6);
      }
    }
  }
}

TEST_CASE("Newton's method converges quadratically, and stops at a fold") {
  // Bratu's problem, -u'' = c exp(u) between cold ends, has no solution beyond c = 3.5138.
  const auto terms = [](auto u, auto gradient, auto /*x*/, double c) {
    return std::pair(gradient, -c * exp(u));
  };
  const Space<2> space(grid<2>({16, 1}, {1, 0.1}));
  const std::vector ends{dirichlet("xmin", 0), dirichlet("xmax", 0)};
  const auto result = solve_nonlinear(space, law<2>(terms, 3), ends);
  CHECK(result.field({0.5, 0.05}) == doctest::Approx(0.6401467).epsilon(1e-4));
  const std::vector<double>& steps = result.corrections;
  REQUIRE(steps.size() >= 4);
  for (std::size_t i = 1; i < steps.size(); ++i) {
    CHECK(steps[i] < 3 * steps[i - 1] * steps[i - 1] + 1e-14);
  }
  CHECK_THROWS_WITH_AS(solve_nonlinear(space, law<2>(terms, 7), ends),
                       doctest::Contains("cannot get beyond"), ComputationError);
}

TEST_CASE("a nonlinear wall has its flux and its reactions, with convection and polygons") {
  // With k = u, u^2 / 2 is linear in x. It runs from 1 to 2, where the ambient supplies 1.5.
  const auto flux = [](auto u, auto gradient, auto /*x*/) { return (u * gradient).eval(); };
  const auto u = solve_nonlinear(Space<2>(hybrid_grid<2>(8)), law<2>(flux),
                                 {dirichlet("xmin", 1), robin("xmax", 3, 2.5)})
                     .field;
  CHECK(u({0.5, 0.5}) == doctest::Approx(std::sqrt(2.5)).epsilon(1e-4));
  CHECK(u.stress({0.5, 0.5})[0] == doctest::Approx(1.5).epsilon(3e-3));
  CHECK(u.flux("xmin") == doctest::Approx(-1.5).epsilon(1e-2));
  CHECK(u.reaction("xmin") == doctest::Approx(-1.5).epsilon(1e-4));
}

TEST_CASE("stretched rubber has the stress of the closed form") {
  // With mu = lambda = 1 and a stretch of 2, the lateral stretch s has s^2 - 1 + ln J = 0.
  const Space<2> space(hybrid_grid<2>(4));
  const std::vector pull{dirichlet("xmin", {0, unconstrained}),
                         dirichlet("ymin", {unconstrained, 0}),
                         dirichlet("xmax", {1, unconstrained})};
  for (const Plane plane : {Plane::strain, Plane::stress}) {
    const auto u = solve_nonlinear(space, neo_hookean<2>({2.5, 0.25, plane}), pull).field;
    const double s = 1 + u({1, 1})[1];
    const double volume = 2 * s * (plane == Plane::stress ? s : 1);
    CHECK(std::abs(s * s - 1 + std::log(volume)) < 1e-6);
    const double kirchhoff = 3 + std::log(volume);
    CHECK(u.stress({0.4, 0.6})(0, 0) == doctest::Approx(kirchhoff / volume).epsilon(1e-5));
    CHECK(u.reaction("xmax")[0] == doctest::Approx(kirchhoff / 2).epsilon(1e-5));
    CHECK(u.flux("xmax")[0] == doctest::Approx(kirchhoff / 2).epsilon(1e-5));
  }
}

TEST_CASE("an energy gives the stresses and the tangent of the law that it stands for") {
  const auto energy = [](const auto& f, double shear, double lame) {
    const auto log_volume = log(f.determinant());
    return shear / 2 * (f.squaredNorm() - 3) - shear * log_volume + lame / 2 * pow(log_volume, 2);
  };
  const Law<2, 2> material = hyperelastic<2>(energy, 2, 3);

  const std::vector shear{dirichlet("ymin", 0), dirichlet("ymax", {0.4, -0.1})};
  const Space<2> space(hybrid_grid<2>(4));
  const auto ours = solve_nonlinear(space, material, shear);
  const auto known = solve_nonlinear(space, neo_hookean<2>(rubber()), shear);
  CHECK(ours.corrections.size() == known.corrections.size());
  const Point<2> x(0.2, 0.7);
  CHECK((ours.field(x) - known.field(x)).norm() < 1e-9);
  CHECK((ours.field.stress(x) - known.field.stress(x)).norm() < 1e-8);
  CHECK(ours.field.von_mises(x) == doctest::Approx(known.field.von_mises(x)).epsilon(1e-8));

  const detail::FieldJet<2> inverted{Point<2>::Zero(), Tensor<2>{{-2, 0}, {0, 0}}};
  CHECK(std::isnan(material.respond(inverted, x, std::array{2.0, 3.0}.data())[1].value));
}

TEST_CASE("the derivative of an energy by u is a reaction") {
  const auto bratu = [](auto u, auto gradient, auto /*x*/, double c) {
    return gradient.squaredNorm() / 2 - c * exp(u);
  };
  const auto result = solve_nonlinear(Space<2>(grid<2>({16, 1}, {1, 0.1})), energy_law<2>(bratu, 3),
                                      {dirichlet("xmin", 0), dirichlet("xmax", 0)});
  CHECK(result.field({0.5, 0.05}) == doctest::Approx(0.6401467).epsilon(1e-4));
}
