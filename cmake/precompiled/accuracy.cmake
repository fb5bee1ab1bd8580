# The heavy parts of error estimates and of adaptive refinement.

precompile(estimate field/estimate.hpp TEMPLATES
  "Estimate detail::estimate_error(
     const FieldData<Dim>&, std::span<const Condition>, std::vector<double>*, Inertia<Dim>)")
precompile(mesher mesher/coarse_size.hpp TEMPLATES
  "double coarse_size(const Surface<Dim>&, const MesherOptions&)")
precompile(cell_tree mesh/refine/cell_tree.hpp TEMPLATES "class detail::CellTree<Dim>")
precompile(adaptive analysis/adaptive.hpp TEMPLATES
  "Adapted<Dim, 1> detail::adapt(const AnySpace<Dim>&, const AdaptiveTask<Dim, 1>&,
     const std::vector<Condition>&, const AccuracyOptions&)"
  "Adapted<Dim, Dim> detail::adapt(const AnySpace<Dim>&, const AdaptiveTask<Dim, Dim>&,
     const std::vector<Condition>&, const AccuracyOptions&)")
