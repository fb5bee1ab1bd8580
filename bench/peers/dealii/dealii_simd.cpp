// The deal.II templates that depend on the SIMD width, instantiated for the host's width.
#define FE_EVAL_FACTORY_DEGREE_MAX 1 // Only the trilinear mapping has a run-time degree.

#include <deal.II/matrix_free/evaluation_template_face_factory.templates.h>
#undef dealii_matrix_free_evaluation_template_factory_templates_h // Guards both headers in 9.4.
#include <deal.II/matrix_free/evaluation_template_factory.templates.h>
#include <deal.II/matrix_free/evaluation_template_factory_hanging_nodes.templates.h>
#include <deal.II/matrix_free/mapping_info.templates.h>
#include <deal.II/matrix_free/mapping_info_storage.templates.h>
#include <deal.II/matrix_free/matrix_free.templates.h>
#include <deal.II/matrix_free/shape_info.templates.h>
#include <deal.II/multigrid/mg_transfer_global_coarsening.templates.h>

namespace dealii {

#define INSTANTIATE(T)                                                                             \
  template class MatrixFree<3, T>;                                                                 \
  template void MatrixFree<3, T>::internal_reinit<T, 3>(                                           \
      const std::shared_ptr<hp::MappingCollection<3>>&, const std::vector<const DoFHandler<3>*>&,  \
      const std::vector<const AffineConstraints<T>*>&, const std::vector<IndexSet>&,               \
      const std::vector<hp::QCollection<3>>&, const AdditionalData&);                              \
  template struct internal::MatrixFreeFunctions::MappingInfo<3, T, VectorizedArray<T>>;            \
  template struct internal::MatrixFreeFunctions::ShapeInfo<VectorizedArray<T>>;                    \
  template struct internal::FEEvaluationFactory<3, VectorizedArray<T>>;                            \
  template struct internal::FEEvaluationHangingNodesFactory<3, T, VectorizedArray<T>>;

INSTANTIATE(double)
INSTANTIATE(float)
template class MGTwoLevelTransfer<3, LinearAlgebra::distributed::Vector<float>>;

} // namespace dealii
