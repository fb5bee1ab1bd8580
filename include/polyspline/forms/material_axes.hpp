/// \file
/// Tensors that are given along the axes of a material.
#pragma once

#include <polyspline/forms/parameters.hpp>
#include <polyspline/mesh/shell.hpp>

#include <array>
#include <initializer_list>
#include <string>
#include <vector>

namespace polyspline::detail {

/// A coefficient on a mesh, with one of several numbers of components in each material.
class TensorParameter {
public:
  static constexpr int most_components = 36;
  struct Value {
    int size;
    std::array<double, most_components> entries;
  };

  /// `choices` describes the `sizes`. The plain 0 is allowed if they have a 0.
  template <int Dim>
  TensorParameter(const Coefficient& coefficient, const Binding<Dim>& on, std::string name,
                  std::initializer_list<int> sizes, const char* choices)
      : name_(std::move(name)),
        functions_(by_material(coefficient, on.mesh, on.material, any_components, name_)) {
    for (const auto& [unused, function] : coefficient.parts()) {
      const auto allows = [&](int size) {
        return std::count(sizes.begin(), sizes.end(), size) > 0;
      };
      if (!allows(function.components()) && !(allows(0) && is_plain_zero(function))) {
        throw InputError(
            text(name_, " has ", function.components(), " numbers. Give ", choices, "."));
      }
    }
  }

  [[nodiscard]] bool is_constant() const { return are_constant(functions_); }

  template <int Dim> [[nodiscard]] Value at(Index material, const Point<Dim>& x) const {
    Value value{functions_[material].components(), {}};
    functions_[material].evaluate<Dim>({&x, 1}, value.entries.data(), name_);
    return value;
  }

private:
  std::string name_;
  std::vector<Function> functions_;
};

template <int Dim> TensorParameter bind_axes(const Coefficient& axes, const Binding<Dim>& on) {
  return {axes,
          on,
          "a material's axes",
          {0, Dim == 2 ? 2 : 6, 6},
          "the first axis and a vector towards the second, which are 6, or in 2D the first alone"};
}

/// The rotation whose columns are the axes.
template <int Dim> Tensor<3> axes_of(const TensorParameter::Value& axes, const Point<Dim>& x) {
  if (axes.size == 1) {
    return shifted<3>(Tensor<3>::Zero(), 1);
  }
  const Point<3> first(axes.entries.data());
  const Point<3> second =
      axes.size == 2 ? Point<3>(-first[1], first[0], 0) : Point<3>(axes.entries.data() + 3);
  const Point<3> third = cross(first, second);
  if (!(third.norm() > 1e-9 * first.norm() * second.norm())) {
    throw InputError(text("a material's axes at ", place(x),
                          " are parallel or zero. Give two vectors that span a plane."));
  }
  const Point<3> towards = cross(third, first);
  const std::array columns{first / first.norm(), towards / towards.norm(), third / third.norm()};
  return Tensor<3>(columns[0].data());
}

/// A matrix that is symmetric to rounding, made exactly so.
template <int N> Tensor<N> symmetric_part(const Tensor<N>& matrix) {
  return (matrix + transposed(matrix)) / 2;
}

/// A tensor of second order from 1 number, from its diagonal, or from all of its entries. What a
/// plane tensor lacks across the plane is its first entry.
inline Tensor<3> tensor_of(const TensorParameter::Value& value) {
  Tensor<3> result = shifted<3>(Tensor<3>::Zero(), value.entries[0]);
  const int width = value.size == 4 ? 2 : 3;
  for (int k = 0; k < value.size; ++k) {
    (value.size <= 3 ? result(k, k) : result(k / width, k % width)) = value.entries[k];
  }
  return result;
}

template <int N> Tensor<N> rotated(const Tensor<N>& tensor, const Tensor<N>& rotation) {
  return symmetric_part<N>(rotation * tensor * transposed(rotation));
}

/// Throws `InputError` unless the tensor is symmetric and positive definite.
template <int N, int Dim>
void require_definite(const Tensor<N>& tensor, const char* name, const Point<Dim>& x) {
  Tensor<N> factor = tensor;
  const bool is_symmetric = (tensor - transposed(tensor)).norm() <= 1e-9 * tensor.norm();
  if (!is_symmetric || !factor_cholesky<N>(factor)) {
    throw InputError(
        text(name, " at ", place(x), " is not ",
             is_symmetric ? "positive definite, so some states would have no energy" : "symmetric",
             ". Check the order and the signs of its entries."));
  }
}

} // namespace polyspline::detail
