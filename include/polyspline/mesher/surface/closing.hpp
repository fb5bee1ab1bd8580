/// \file
/// From facets as a file gives them to a closed surface that faces outwards.
///
/// 1. Cracks and T-junctions are welded.
/// 2. Holes are capped. A sheet that is hardly larger than its caps was loose, and is dropped.
/// 3. Where three sheets meet, those that do not part the inside from the outside are dropped.
/// 4. Any border that is left is capped with its signs. So the surface always ends as a cycle, and
///    has a whole winding number about every point, however it crosses itself.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/mesher/surface/caps.hpp>
#include <polyspline/mesher/surface/orienting.hpp>
#include <polyspline/mesher/surface/sheets.hpp>
#include <polyspline/mesher/surface/welding.hpp>

#include <cmath>
#include <map>
#include <vector>

namespace polyspline::detail {

template <int Dim> inline constexpr const char* surface_word = Dim == 2 ? "outline" : "surface";

template <int Dim> void check_references(const Surface<Dim>& surface) {
  if (surface.facets.empty()) {
    throw InputError(text("the ", surface_word<Dim>, " is empty. Give it the ",
                          Dim == 2 ? "segments" : "triangles", " that enclose the body."));
  }
  for (Index facet = 0; facet < count(surface.facets); ++facet) {
    for (const Index vertex : surface.facets[facet]) {
      if (vertex < 0 || vertex >= count(surface.vertices)) {
        throw InputError(text("facet ", facet, " names vertex ", vertex, ", but there are ",
                              surface.vertices.size(), " vertices. Count them from 0."));
      }
      if (!(surface.vertices[vertex].norm() < 1e50)) {
        throw InputError(text("vertex ", vertex, " lies at ", place(surface.vertices[vertex]),
                              ". Give it finite coordinates below 1e50."));
      }
    }
  }
  for (const std::size_t size : {surface.faces.size(), surface.normals.size()}) {
    if (size != 0 && size != surface.facets.size()) {
      throw InputError(text("there are ", surface.facets.size(),
                            " facets, but faces or normals for ", size,
                            ". Give them for every facet, or for none."));
    }
  }
  for (const SurfaceGroup& group : surface.groups) {
    for (const Index facet : group.facets) {
      if (facet < 0 || facet >= count(surface.facets)) {
        throw InputError(text("group \"", group.name, "\" names facet ", facet, ", but there are ",
                              surface.facets.size(), " facets. Count them from 0."));
      }
    }
  }
}

/// Steps 2 to 4, with a warning for each kind of fault.
template <int Dim> class SurfaceMender {
public:
  /// With `caps_all`, no opening is too large.
  SurfaceMender(Surface<Dim>& surface, bool caps_all)
      : surface_(surface), caps_all_(caps_all), area_(SurfaceMeasures<Dim>(surface).area),
        opening_of_(surface.facets.size(), no_index) {}

  void run() {
    const std::string refusal = not_closed();
    constexpr int rounds = 4; // Dropping a flap can lay a hole's rim bare.
    for (int round = 0; round < rounds; ++round) {
      add(caps_of_holes(surface_));
      for (const Index facet : orient_sheets(surface_)) {
        turned_.add(*this, facet);
      }
      if (!drop_loose_sheets()) {
        break;
      }
    }
    drop_walls();
    add(caps_of_borders(surface_));
    if (!surface_.facets.empty()) {
      orient_shells(surface_);
      drop_open_cavities();
    }
    if (surface_.facets.empty() || (loose_.area > area_ / 2 && !caps_all_)) {
      throw InputError(text(refusal, surface_.facets.empty() ? ", and encloses nothing" : "",
                            ". It is made of loose sheets. Export it as a solid",
                            surface_.facets.empty() ? "" : ", or ignore them with --close", ".",
                            gmsh_hint));
    }
    report_openings(refusal);
    warn("Ignored loose sheets", loose_);
    warn("Ignored inner walls", walls_);
    if (Dim == 3) { // The lines of an outline have no direction that a file would mean.
      warn("Turned facets that faced against their neighbours", turned_);
    }
  }

private:
  static constexpr double largest_opening = 0.03; ///< Of the area, unless all are capped.
  /// A sheet is loose if its caps have this share of its area. Half a sphere has 0.5.
  static constexpr double loose_share = 0.8;
  /// Likewise inside a body, where it would make a cavity. A box without its lid has 0.2.
  static constexpr double inner_share = 0.15;
  static constexpr const char* gmsh_hint =
      Dim == 3 ? " If a Gmsh file should have cells inside, give them a Physical Volume."
               : " If a Gmsh file should have cells inside, give them a Physical Surface.";

  /// Of the file's own facets.
  struct Tally {
    Index facets = 0;
    double area = 0;
    Point<Dim> place = Point<Dim>::Zero();

    void add(const SurfaceMender& mender, Index facet) {
      if (mender.opening_of_[facet] == no_index) {
        const Corners<Dim> corners = corners_of(mender.surface_, facet);
        place = facets++ == 0 ? corners.centre() : place;
        area += corners.area().norm();
      }
    }
  };

  [[nodiscard]] std::string percent(double area) const {
    return text(std::round(1e4 * area / area_) / 100, "% of the ", Dim == 2 ? "length" : "area");
  }

  void warn(const char* what, const Tally& tally) {
    if (tally.facets > 0) {
      surface_.warnings.push_back(text(what, ": ", tally.facets,
                                       tally.facets == 1 ? " facet" : " facets", " with ",
                                       percent(tally.area), ", as near ", place(tally.place), "."));
    }
  }

  [[nodiscard]] std::string not_closed() const {
    const std::vector<Index> open = open_sides(surface_);
    if (open.empty()) {
      return text("the ", surface_word<Dim>, " is not closed with a consistent inside");
    }
    const auto [a, b] = Ridges<Dim>::ends(surface_, open[0]);
    const std::string from = place(surface_.vertices[a]);
    return text("the ", surface_word<Dim>, " is not closed: it has ", open.size(),
                Dim == 2 ? " loose ends, one at " + from
                         : " open edges, one from " + from + " to " + place(surface_.vertices[b]));
  }

  /// A small cap joins the groups and the face that lie all round it.
  void add(const std::vector<Cap<Dim>>& caps) {
    std::vector<std::uint64_t> label(surface_.facets.size());
    std::copy(surface_.faces.begin(), surface_.faces.end(), label.begin());
    for (Index group = 0; group < count(surface_.groups); ++group) {
      for (const Index facet : surface_.groups[group].facets) {
        label[facet] = mix(mix(label[facet] + 1) + group);
      }
    }
    Facets<Dim> all = facets_without(surface_, [](Index /*facet*/) { return false; });
    for (const Cap<Dim>& cap : caps) {
      double area = 0;
      for (const Simplex<Dim>& facet : cap.facets) {
        area += Corners<Dim>(surface_.vertices, facet).area().norm();
      }
      const bool joins = area <= largest_opening * area_ &&
                         std::all_of(cap.rim.begin(), cap.rim.end(), [&](Index facet) {
                           return label[facet] == label[cap.rim[0]];
                         });
      for (const Simplex<Dim>& facet : cap.facets) {
        all.add(facet, joins ? cap.rim[0] : no_index);
        opening_of_.push_back(openings_);
      }
      ++openings_;
    }
    all.replace_those_of(surface_);
  }

  /// Drops each sheet for which `tally_of(sheet)` is not null. Returns whether there was one.
  template <class TallyOf> bool drop(const Sheets<Dim>& sheets, const TallyOf& tally_of) {
    const Facets<Dim> kept = facets_without(surface_, [&](Index facet) {
      Tally* tally = tally_of(sheets.of_facet[facet]);
      if (tally != nullptr) {
        tally->add(*this, facet);
      }
      return tally != nullptr;
    });
    const bool drops = kept.corners.size() < surface_.facets.size();
    opening_of_ = kept.inherited(opening_of_, no_index);
    kept.replace_those_of(surface_);
    return drops;
  }

  /// For each sheet, the area of its caps over that of the rest.
  [[nodiscard]] std::vector<double> cap_shares(const Sheets<Dim>& sheets) const {
    std::vector<double> caps(sheets.size());
    for (Index facet = 0; facet < count(opening_of_); ++facet) {
      if (opening_of_[facet] != no_index) {
        caps[sheets.of_facet[facet]] += corners_of(surface_, facet).area().norm();
      }
    }
    for (Index sheet = 0; sheet < sheets.size(); ++sheet) {
      caps[sheet] /= std::max(sheets[sheet].area - caps[sheet], std::numeric_limits<double>::min());
    }
    return caps;
  }

  bool drop_loose_sheets() {
    const Sheets<Dim> sheets(surface_);
    const std::vector<double> shares = cap_shares(sheets);
    return drop(sheets, [&](Index sheet) {
      const bool is_loose = sheets[sheet].has_free_edge
                                ? sheets[sheet].is_shallow()
                                : sheets[sheet].border == 0 && shares[sheet] >= loose_share;
      return is_loose ? &loose_ : nullptr;
    });
  }

  void drop_walls() {
    const Sheets<Dim> sheets(surface_);
    const std::vector<SheetRole> roles = sheet_roles(surface_, sheets);
    for (Index facet = 0; facet < count(surface_.facets); ++facet) {
      if (roles[sheets.of_facet[facet]] == SheetRole::reversed) {
        flip_facet(surface_, facet);
      }
    }
    drop(sheets, [&](Index sheet) {
      return roles[sheet] == SheetRole::wall    ? &walls_
             : roles[sheet] == SheetRole::loose ? &loose_
                                                : nullptr;
    });
  }

  void drop_open_cavities() {
    const Sheets<Dim> sheets(surface_);
    const std::vector<double> shares = cap_shares(sheets);
    drop(sheets, [&](Index sheet) {
      const bool is_cavity = sheets[sheet].border == 0 && sheets[sheet].volume < 0;
      return is_cavity && shares[sheet] > inner_share ? &walls_ : nullptr;
    });
  }

  /// Whether a facet lies inside another shell: then the surface winds about the space before it.
  [[nodiscard]] bool is_buried(const FacetTree<Dim>& tree, Index facet, double reach) const {
    const Corners<Dim> corners = corners_of(surface_, facet);
    const Point<Dim> ray =
        std::copysign(reach, corners.area().dot(skew_direction<Dim>())) * skew_direction<Dim>();
    int winding = 0;
    constexpr double start = 1e-6; // Beyond a face against which the cap lies.
    tree.for_each_hit(corners.centre(), ray, start, [&](Index hit, double /*t*/) {
      winding += corners_of(surface_, hit).area().dot(ray) > 0 ? 1 : -1;
    });
    return winding > 0;
  }

  void report_openings(const std::string& refusal) {
    struct Opening {
      double area = 0; ///< Of what is not buried.
      Point<Dim> place;
    };
    std::map<Index, Opening> openings;
    const FacetTree<Dim> tree(surface_);
    const Box<Dim> box = box_of(surface_);
    for (Index facet = 0; facet < count(opening_of_); ++facet) {
      if (opening_of_[facet] != no_index) {
        Opening& opening = openings[opening_of_[facet]];
        opening.place = corners_of(surface_, facet).centre();
        if (!is_buried(tree, facet, 2 * (box.max - box.min).norm())) {
          opening.area += corners_of(surface_, facet).area().norm();
        }
      }
    }
    if (openings.empty()) {
      return;
    }
    const Opening largest =
        std::max_element(openings.begin(), openings.end(), [](const auto& a, const auto& b) {
          return a.second.area < b.second.area;
        })->second;
    if (largest.area > largest_opening * area_ && !caps_all_) {
      throw InputError(
          text(refusal, ". The opening near ", place(largest.place), " has ", percent(largest.area),
               ". Cap it with --close (in C++, the option `close`), or export the part "
               "as a solid.",
               gmsh_hint));
    }
    surface_.warnings.push_back(
        text("The ", surface_word<Dim>, " was not closed. Capped ", openings.size(),
             openings.size() == 1 ? " opening, which" : " openings, of which the largest",
             " is near ", place(largest.place),
             largest.area > 0 ? " and has " + percent(largest.area)
                              : " and has no area outside the body",
             "."));
  }

  Surface<Dim>& surface_;
  bool caps_all_;
  double area_;
  std::vector<Index> opening_of_; ///< For each facet: `no_index` unless it is part of a cap.
  Index openings_ = 0;
  Tally loose_, walls_, turned_;
};

/// The surface welded, mended and oriented, with warnings of what that took. Throws `InputError` if
/// it encloses no body, or has a large opening and not `caps_all`.
template <int Dim> Surface<Dim> closed(Surface<Dim> surface, bool caps_all = false) {
  check_references(surface);
  const Box<Dim> box = box_of(surface);
  const Welding<Dim> welding(surface);
  if (welding.crack > 0) {
    surface.warnings.push_back(
        text("Welded cracks of the ", surface_word<Dim>, " up to ", welding.crack, " wide."));
  }
  if (welding.junctions > 0) {
    surface.warnings.push_back(text("Mended ", welding.junctions, " T-junction",
                                    welding.junctions == 1 ? "" : "s",
                                    ", where a vertex lay on the edge of another facet."));
  }
  if (unbalanced_side(surface, Ridges<Dim>(surface)) != no_index) {
    SurfaceMender<Dim>(surface, caps_all).run();
  } else {
    orient_shells(surface);
  }
  const SurfaceMeasures<Dim> measures(surface);
  if (!(measures.volume > 1e-9 * measures.area * (box.max - box.min).norm())) {
    throw InputError(text("the ", surface_word<Dim>, " between ", place(box.min), " and ",
                          place(box.max), " encloses nothing: it is flat, or passes through ",
                          "itself. Give the boundary of a solid body."));
  }
  return surface;
}

} // namespace polyspline::detail
