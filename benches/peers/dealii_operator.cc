// Leap-frog with deal.II's matrix-free Laplacian on Gauss-Lobatto hexahedra of degree 4.
// peer_dealii.py compiles and loads it.

#include <deal.II/base/config.h>

// Debian builds deal.II without SIMD. Switching it on after config.h leaves the library's own
// classes as they are, and the templates below are compiled here for this processor's width.
#if DEAL_II_VECTORIZATION_WIDTH_IN_BITS == 0 && defined(__AVX__)
#undef DEAL_II_VECTORIZATION_WIDTH_IN_BITS
#ifdef __AVX512F__
#define DEAL_II_VECTORIZATION_WIDTH_IN_BITS 512
#else
#define DEAL_II_VECTORIZATION_WIDTH_IN_BITS 256
#endif
#endif
// Only the set-up uses the kernels whose degree is chosen at run time.
#define FE_EVAL_FACTORY_DEGREE_MAX 1

#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/matrix_free/dof_info.templates.h>
#include <deal.II/matrix_free/evaluation_template_face_factory.templates.h>
// In version 9.4 the header above has the guard of the next one.
#undef dealii_matrix_free_evaluation_template_factory_templates_h
#include <deal.II/matrix_free/evaluation_template_factory.templates.h>
#include <deal.II/matrix_free/evaluation_template_factory_hanging_nodes.templates.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/mapping_info.templates.h>
#include <deal.II/matrix_free/mapping_info_storage.templates.h>
#include <deal.II/matrix_free/matrix_free.templates.h>
#include <deal.II/matrix_free/shape_info.templates.h>

using namespace dealii;

constexpr unsigned degree = 4, line = degree + 1, points = line * line * line;
constexpr unsigned width = std::max(1, DEAL_II_VECTORIZATION_WIDTH_IN_BITS / 64);
using Lanes = VectorizedArray<double, width>;
using Loop = MatrixFree<3, double, Lanes>;
using Cells = FEEvaluation<3, degree, line, 1, double, Lanes>;
using Direction = Tensor<1, 3, Lanes>;

// Where a quadrature point's metric comes from.
enum Geometry { jacobians, merged, corners };

struct Wave {
  Triangulation<3> mesh;
  DoFHandler<3> dofs;
  Loop loop;
  QGaussLobatto<1> rule{line};
  AlignedVector<SymmetricTensor<2, 3, Lanes>> metrics;
  // Each batch's trilinear map: entry i belongs to the product of the coordinates in i's bits.
  AlignedVector<std::array<Direction, 8>> maps;
  Vector<double> displacement, force_sum, mass, scale;
  std::vector<Point<3>> nodes;

  void weigh_by_corners(const std::array<Direction, 8> &map, Lanes *gradients) const {
    for (unsigned k = 0, q = 0; k < line; ++k)
      for (unsigned j = 0; j < line; ++j) {
        const double y = rule.point(j)[0], z = rule.point(k)[0];
        const Direction along_x = map[1] + z * map[5] + y * (map[3] + z * map[7]);
        const Direction y_start = map[2] + z * map[6], y_slope = map[3] + z * map[7];
        const Direction z_start = map[4] + y * map[6], z_slope = map[5] + y * map[7];
        for (unsigned i = 0; i < line; ++i, ++q) {
          const double x = rule.point(i)[0];
          const Direction along_y = y_start + x * y_slope, along_z = z_start + x * z_slope;
          const Direction a = cross_product_3d(along_y, along_z),
                          b = cross_product_3d(along_z, along_x),
                          c = cross_product_3d(along_x, along_y);
          const Lanes weight = rule.weight(i) * rule.weight(j) * rule.weight(k) / (a * along_x);
          Lanes &u = gradients[q], &v = gradients[points + q], &w = gradients[2 * points + q];
          const Direction flux = weight * (u * a + v * b + w * c);
          u = a * flux, v = b * flux, w = c * flux;
        }
      }
  }

  template <Geometry geometry>
  void add_forces(const Loop &, Vector<double> &to, const Vector<double> &from,
                  const std::pair<unsigned, unsigned> &batches) const {
    Cells cells(loop);
    for (unsigned batch = batches.first; batch < batches.second; ++batch) {
      cells.reinit(batch);
      cells.gather_evaluate(from, EvaluationFlags::gradients);
      Lanes *gradients = cells.begin_gradients();
      if (geometry == corners)
        weigh_by_corners(maps[batch], gradients);
      else
        for (unsigned q = 0; q < points; ++q)
          if (geometry == jacobians)
            cells.submit_gradient(cells.get_gradient(q), q);
          else {
            Direction gradient;
            for (unsigned d = 0; d < 3; ++d) gradient[d] = gradients[d * points + q];
            gradient = metrics[batch * points + q] * gradient;
            for (unsigned d = 0; d < 3; ++d) gradients[d * points + q] = gradient[d];
          }
      cells.integrate_scatter(EvaluationFlags::gradients, to);
    }
  }

  // The update runs on each range of unknowns as soon as its last cell is done.
  template <Geometry geometry> void advance() {
    const auto update = [this](unsigned first, unsigned end) {
      double *u = displacement.data();
      const double *factor = scale.data(), *force = force_sum.data();
#pragma omp simd
      for (std::size_t i = first; i < end; ++i) u[i] += factor[i] * force[i];
    };
    loop.cell_loop(&Wave::add_forces<geometry>, this, force_sum, displacement,
                   [](unsigned, unsigned) {}, update);
  }

  void number_unknowns() {
    const MappingQ<3> mapping(1);
    AffineConstraints<double> free;
    free.close();
    dofs.reinit(mesh);
    dofs.distribute_dofs(FE_Q<3>(degree));
    MatrixFree<3, double>::AdditionalData library_options;
    library_options.tasks_parallel_scheme = library_options.none;
    DoFRenumbering::matrix_free_data_locality(dofs, free, library_options);
    Loop::AdditionalData options;
    options.tasks_parallel_scheme = options.none;
    loop.reinit(mapping, dofs, free, rule, options);
    nodes.resize(dofs.n_dofs());
    DoFTools::map_dofs_to_support_points(mapping, dofs, nodes);
    for (auto *vector : {&displacement, &force_sum, &mass, &scale}) vector->reinit(nodes.size());
  }

  void measure_cells() {
    metrics.resize(loop.n_cell_batches() * points);
    maps.resize(loop.n_cell_batches());
    Cells cells(loop);
    for (unsigned batch = 0; batch < loop.n_cell_batches(); ++batch) {
      cells.reinit(batch);
      for (unsigned q = 0; q < points; ++q) {
        const auto inverse = cells.inverse_jacobian(q);
        metrics[batch * points + q] = symmetrize(cells.JxW(q) * transpose(inverse) * inverse);
        cells.submit_dof_value(cells.JxW(q), q);
      }
      cells.distribute_local_to_global(mass);
      const unsigned last = loop.n_active_entries_per_cell_batch(batch) - 1;
      for (unsigned lane = 0; lane < width; ++lane) {
        const auto cell = loop.get_cell_iterator(batch, std::min(lane, last));
        for (unsigned corner = 0; corner < 8; ++corner)
          for (unsigned d = 0; d < 3; ++d) maps[batch][corner][d][lane] = cell->vertex(corner)[d];
      }
      for (unsigned bit : {1, 2, 4})
        for (unsigned corner = 0; corner < 8; ++corner)
          if (corner & bit) maps[batch][corner] -= maps[batch][corner ^ bit];
    }
  }
};

#pragma GCC visibility push(default)
extern "C" {

// A cell's corners run fastest along its first axis.
Wave *wave_create(int vertex_count, const double *xyz, int cell_count, const int *corners) {
  MultithreadInfo::set_thread_limit(1);
  std::vector<Point<3>> vertices;
  for (int v = 0; v < vertex_count; ++v, xyz += 3) vertices.emplace_back(xyz[0], xyz[1], xyz[2]);
  std::vector<CellData<3>> cells(cell_count);
  for (int c = 0; c < cell_count; ++c) std::copy_n(corners + 8 * c, 8, cells[c].vertices.begin());
  Wave *wave = new Wave;
  wave->mesh.create_triangulation(vertices, cells, SubCellData());
  wave->number_unknowns();
  wave->measure_cells();
  return wave;
}

int wave_unknowns(const Wave *wave) { return wave->nodes.size(); }

double *wave_array(Wave *wave, int which) {
  double *arrays[] = {wave->displacement.data(), wave->force_sum.data(), wave->mass.data(),
                      wave->scale.data(), &wave->nodes[0][0]};
  return arrays[which];
}

void wave_advance(Wave *wave, int geometry) {
  if (geometry == jacobians) wave->advance<jacobians>();
  if (geometry == merged) wave->advance<merged>();
  if (geometry == corners) wave->advance<corners>();
}

int wave_lanes() { return width; }

const char *wave_version() { return DEAL_II_PACKAGE_VERSION; }
}
#pragma GCC visibility pop
